# "Sensitivity Analysis of Missing Data: A Delta-Based Approach", section 4.
title: Delta adjustment with outcomes missing at random and not at random
seed: 1
simulation:
  replicates: 1000
  scenarios:
    MAR:
      generator: covariate
      allocation: random
      arms:
        control: {n: 500, mean: -1}
        treated: {n: 500, mean: -0.5, missing: 0.1}
      slope: 1
      dropout: {abs_z: 0.1}
    MNAR:
      generator: covariate
      allocation: random
      arms:
        control: {n: 500, mean: -1}
        treated: {n: 500, mean: -0.5}
      slope: 1
      dropout: {high_y: 0.3, tail: 0.25}
    # Not the paper's formula, but its mirror image, which is what the printed table resembles.
    MNAR-low:
      generator: covariate
      allocation: random
      arms:
        control: {n: 500, mean: -1}
        treated: {n: 500, mean: -0.5}
      slope: 1
      dropout: {low_y: 0.3, tail: 0.25}
imputations:
  pmm: {method: pmm, variables: [y, z], m: 50}
analyses:
  MI: {model: ancova, outcome: y, covariates: [z], imputation: pmm}
  CCA: {model: ancova, outcome: y, covariates: [z]}
  shifted: {model: ancova, outcome: y, covariates: [z], imputation: pmm, delta: {all: [0, -5, -10]}}
