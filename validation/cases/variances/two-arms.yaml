seed: 1
data: {file: ../../data/trial.csv, subject: id, arm: arm, control: control, keep: {arm: [control, high]}}
analyses:
  welch: {model: ancova, outcome: y, variance: unequal}
