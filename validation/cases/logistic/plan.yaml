title: Logistic regression
seed: 1
data: {file: ../../data/trial.csv, subject: id, arm: arm, control: control, arms: [control, low, mid, high]}
imputations:
  sets: {method: supplied, file: ../../data/trial-sets.csv}
  nonresponder: {method: nonresponder, variables: [response]}
analyses:
  observed: {model: logistic, outcome: response, covariates: [base, smoker], multiplicity: none}
  pooled: {model: logistic, outcome: response, covariates: [base, smoker], imputation: sets, multiplicity: none}
  dunnett: {model: logistic, outcome: response, covariates: [base, smoker], imputation: sets}
  firth: {model: logistic, outcome: response, covariates: [base, smoker], imputation: sets, multiplicity: none, firth: true}
  separated: {model: logistic, outcome: y, covariates: [base], responder: {above: 22}, multiplicity: none, firth: true}
  responder: {model: logistic, outcome: y, covariates: [base], responder: {at_least: 17}, imputation: sets, multiplicity: none}
  nonresponder: {model: logistic, outcome: response, covariates: [base], imputation: nonresponder, multiplicity: none}
