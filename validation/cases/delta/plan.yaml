title: Delta adjustment and tipping points
seed: 1
data: {file: ../../data/trial.csv, subject: id, arm: arm, control: control, arms: [control, low, mid, high]}
imputations:
  sets: {method: supplied, file: ../../data/trial-sets.csv}
analyses:
  together: {model: ancova, outcome: y, covariates: [base], imputation: sets, delta: {all: [-3]}}
  grid: {model: ancova, outcome: y, covariates: [base], imputation: sets, delta: {control: [0, 2], active: [-12, -4, 0]}}
  unequal: {model: ancova, outcome: y, covariates: [base], imputation: sets, variance: unequal, multiplicity: none, delta: {active: [-4]}}
  weighted:
    model: ancova
    outcome: y
    covariates: [base]
    imputation: sets
    delta:
      active: [-4]
      weights: {column: reason, values: {adverse: 0.5, efficacy: 1, moved: 0}}
  responder:
    model: logistic
    outcome: y
    covariates: [base]
    responder: {at_least: 17}
    imputation: sets
    multiplicity: none
    delta: {active: [-2.005]}
