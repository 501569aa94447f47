title: Multivariate tests
seed: 1
data: {file: ../../data/outcomes.csv, subject: id, arm: arm, control: control}
analyses:
  plain: {model: multivariate, outcomes: [a, b, c], permutations: 100000}
  stratified: {model: multivariate, outcomes: [a, b, c], strata: [sex], permutations: 100000}
