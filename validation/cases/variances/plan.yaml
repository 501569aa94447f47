title: Unequal variances
seed: 1
data: {file: ../../data/trial.csv, subject: id, arm: arm, control: control, arms: [control, low, mid, high]}
imputations:
  sets: {method: supplied, file: ../../data/trial-sets.csv}
analyses:
  unadjusted: {model: ancova, outcome: y, imputation: sets, variance: unequal}
  adjusted: {model: ancova, outcome: y, covariates: [base, weight], imputation: sets, variance: unequal}
  levene: {model: ancova, outcome: y, covariates: [base], imputation: sets, variance: levene}
  levene_keeps: {model: ancova, outcome: weight, imputation: sets, variance: levene}
