# trialmi's default beside the recipe of Jiang, Zhou and Liang's application, with m = 40.
title: Joint coverage in a trial of three arms of fifty
seed: 1
simulation:
  replicates: 6000
  scenarios:
    3x50:
      generator: normal
      arms:
        T0: {n: 50, missing: 0.4}
        T1: {n: 50, missing: 0.4}
        T2: {n: 50, missing: 0.4}
imputations:
  regression: {method: regression, variables: [y], m: 40}
  propensity: {method: propensity, variables: [y], m: 40}
analyses:
  default: {model: ancova, outcome: y, imputation: regression}
  regression-1987: {model: ancova, outcome: y, imputation: regression, df: rubin}
  propensity-1987: {model: ancova, outcome: y, imputation: propensity, df: rubin}
