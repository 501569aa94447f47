seed: 1
data: {file: ../../data/doses.csv, subject: id, arm: dose, control: 0}
analyses:
  six_arms: {model: ancova, outcome: x2, covariates: [x1]}
