title: Random imputation
seed: 1
data: {file: ../../data/trial.csv, subject: id, arm: arm, control: control, arms: [control, low, mid, high]}
imputations:
  regression: {method: regression, variables: [y, base, site], m: 4000}
  pmm: {method: pmm, variables: [y, base, site], m: 4000}
  by_arm: {method: regression, variables: [y, base], by_arm: true, m: 4000}
  logistic: {method: regression, variables: [response, base], methods: {response: logistic}, m: 4000}
  chained: {method: regression, variables: [y, weight, smoker, base], m: 2000}
  propensity: {method: propensity, variables: [y], m: 4000}
analyses:
  regression: {model: ancova, outcome: y, covariates: [base], imputation: regression, multiplicity: none}
  pmm: {model: ancova, outcome: y, covariates: [base], imputation: pmm, multiplicity: none}
  by_arm: {model: ancova, outcome: y, covariates: [base], imputation: by_arm, multiplicity: none}
  logistic: {model: logistic, outcome: response, covariates: [base], imputation: logistic, multiplicity: none}
  log_odds_shift:
    model: logistic
    outcome: response
    covariates: [base]
    imputation: logistic
    multiplicity: none
    delta: {all: [-1.5]}
  chained: {model: ancova, outcome: y, covariates: [base, weight, smoker], imputation: chained, multiplicity: none}
  propensity: {model: ancova, outcome: y, imputation: propensity, multiplicity: none}
