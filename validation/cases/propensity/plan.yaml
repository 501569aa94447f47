title: Propensity strata
seed: 1
data: {file: ../../data/doses.csv, subject: id, arm: dose, control: 0}
imputations:
  within_arms: {method: propensity, variables: [y, x1], methods: {y: propensity}, m: 4000}
  across_arms: {method: propensity, variables: [y, x1], methods: {y: propensity}, m: 4000, strata: across_arms}
analyses:
  within_arms: {model: ancova, outcome: y, imputation: within_arms, multiplicity: none}
  across_arms: {model: ancova, outcome: y, imputation: across_arms, multiplicity: none}
