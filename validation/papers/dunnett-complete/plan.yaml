# Jiang, Zhou and Liang (2023), the rows of Tables 2 and 3 with nothing missing.
title: Dunnett's procedure on complete data
seed: 1
simulation:
  replicates: 10000
  scenarios:
    I-0:
      generator: normal
      arms:
        T0: {n: 50, mean: 0, sd: 3}
        T1: {n: 50, mean: 0, sd: 3}
        T2: {n: 50, mean: 0, sd: 3}
    II-0:
      generator: normal
      arms:
        T0: {n: 50, mean: 0, sd: 3}
        T1: {n: 50, mean: 1.5, sd: 3}
        T2: {n: 50, mean: 2, sd: 3}
analyses:
  complete-dunnett: {model: ancova, outcome: y}
  complete-none: {model: ancova, outcome: y, multiplicity: none}
