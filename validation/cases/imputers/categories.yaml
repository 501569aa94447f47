seed: 1
data: {file: ../../data/categories.csv, subject: id, arm: arm, control: control, ordered: {grade: [1, 2, 3, 4]}}
imputations:
  multinomial: {method: regression, variables: [kind, x], m: 4000}
  ordinal: {method: regression, variables: [grade, x], m: 4000}
analyses:
  x: {model: ancova, outcome: x}
