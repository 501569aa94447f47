title: ANCOVA, correlations and Rubin's rules
seed: 1
data: {file: ../../data/trial.csv, subject: id, arm: arm, control: control, arms: [control, low, mid, high]}
imputations:
  sets: {method: supplied, file: ../../data/trial-sets.csv}
  arm_mean: {method: arm_mean, variables: [y]}
analyses:
  barnard_rubin: {model: ancova, outcome: y, covariates: [base, site], imputation: sets, multiplicity: none}
  rubin: {model: ancova, outcome: y, covariates: [base, site], imputation: sets, multiplicity: none, df: rubin}
  equal_weights: {model: ancova, outcome: y, covariates: [base, site], imputation: sets, lsmeans: equal}
  imputed_covariates: {model: ancova, outcome: y, covariates: [weight, smoker], imputation: sets, multiplicity: none}
  complete_cases: {model: ancova, outcome: y, covariates: [base, site], multiplicity: none}
  arm_mean: {model: ancova, outcome: y, covariates: [base], imputation: arm_mean, multiplicity: none}
  correlation: {model: correlation, outcomes: [base, weight, y], imputation: sets}
  observed_correlation: {model: correlation, outcomes: [weight, y]}
