title: Many-to-one comparisons
seed: 1
data: {file: ../../data/trial.csv, subject: id, arm: arm, control: control, arms: [control, low, mid, high]}
imputations:
  sets: {method: supplied, file: ../../data/trial-sets.csv}
analyses:
  observed: {model: ancova, outcome: y, covariates: [base]}
  observed_step_down: {model: ancova, outcome: y, covariates: [base], multiplicity: step_down}
  two_sided: {model: ancova, outcome: y, covariates: [base], imputation: sets}
  greater: {model: ancova, outcome: y, covariates: [base], imputation: sets, alternative: greater, confidence: 0.975}
  less: {model: ancova, outcome: y, covariates: [base], imputation: sets, alternative: less}
  rubin: {model: ancova, outcome: y, covariates: [base], imputation: sets, df: rubin, confidence: 0.9}
  step_down: {model: ancova, outcome: y, covariates: [base], imputation: sets, multiplicity: step_down}
  holm: {model: ancova, outcome: y, covariates: [base], imputation: sets, multiplicity: holm}
  bonferroni: {model: ancova, outcome: y, covariates: [base], imputation: sets, multiplicity: bonferroni}
