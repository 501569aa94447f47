title: Joint tests of the arms
seed: 1
data: {file: ../../data/trial.csv, subject: id, arm: arm, control: control, arms: [control, low, mid, high]}
imputations:
  sets: {method: supplied, file: ../../data/trial-sets.csv}
analyses:
  ancova: {model: ancova, outcome: y, covariates: [base, site], imputation: sets, tests: [d1, d2, d3, d4]}
  ancova_imputed: {model: ancova, outcome: y, covariates: [weight], imputation: sets, tests: [d1, d2, d3, d4], df: rubin}
  logistic: {model: logistic, outcome: response, covariates: [base], imputation: sets, tests: [d1, d2, d3, d4]}
  logistic_imputed: {model: logistic, outcome: response, covariates: [weight], imputation: sets, tests: [d1, d2, d3, d4], df: rubin}
