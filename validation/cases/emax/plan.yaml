title: Binary Emax models
seed: 1
data: {file: ../../data/doses.csv, subject: id, arm: dose, control: 0}
analyses:
  ml: {model: emax, outcome: y, firth: false}
  hill: {model: emax, outcome: y, firth: false, hill: estimate}
  firth: {model: emax, outcome: y}
  firth_observed: {model: emax, outcome: y, information: observed}
  il: {model: emax, outcome: y, firth: false, missingness: [x1, x2]}
  selected: {model: emax, outcome: y, firth: false, missingness: [x1, x2], select: aic}
  fil: {model: emax, outcome: y, missingness: [x1, x2]}
  fil_observed: {model: emax, outcome: y, missingness: [x1, x2], information: observed}
  bootstrap: {model: emax, outcome: y, bootstrap: 2000}
