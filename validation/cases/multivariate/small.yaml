# Few enough subjects for every arrangement to be counted.
seed: 1
data:
  file: ../../data/outcomes.csv
  subject: id
  arm: arm
  control: control
  keep: {id: [1, 2, 3, 4, 5, 6, 7, 8, 89, 90, 91, 92, 93, 94, 95, 96]}
analyses:
  small: {model: multivariate, outcomes: [b], permutations: 100000}
