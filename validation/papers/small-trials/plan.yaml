# trialmi's default beside the recipe of Jiang, Zhou and Liang's application, with m = 20.
title: Joint coverage in small trials
seed: 1
simulation:
  replicates: 6000
  scenarios:
    4x10:
      generator: normal
      arms:
        T0: {n: 10, missing: 0.3}
        T1: {n: 10, missing: 0.3}
        T2: {n: 10, missing: 0.3}
        T3: {n: 10, missing: 0.3}
    5x20:
      generator: normal
      arms:
        T0: {n: 20, missing: 0.3}
        T1: {n: 20, missing: 0.3}
        T2: {n: 20, missing: 0.3}
        T3: {n: 20, missing: 0.3}
        T4: {n: 20, missing: 0.3}
imputations:
  regression: {method: regression, variables: [y], m: 20}
  propensity: {method: propensity, variables: [y], m: 20}
analyses:
  default: {model: ancova, outcome: y, imputation: regression}
  regression-1987: {model: ancova, outcome: y, imputation: regression, df: rubin}
  propensity-1987: {model: ancova, outcome: y, imputation: propensity, df: rubin}
