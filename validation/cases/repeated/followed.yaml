# A last mean exists only for subjects with some follow-up.
seed: 1
data:
  file: ../../data/visits.csv
  subject: id
  arm: arm
  control: control
  arms: [control, low, high]
  visits: [1, 2, 3, 4]
  repeated: {y: [y1, y2, y3, y4]}
  keep: {followed: yes}
imputations:
  last_mean: {method: longitudinal, outcome: y, baseline: base, covariates: [sex], draws: conditional_mean, strategy: last_mean}
analyses:
  last_mean: {model: ancova, outcome: y, covariates: [base], visit: 4, multiplicity: none, imputation: last_mean}
