# Jiang, Zhou and Liang (2023), Tables 2 and 3.
# The paper does not say how values went missing. Here the arms have 0.75, 1 and 1.25 times the overall rate.
title: Coverage and length of Dunnett's intervals under imputation
seed: 1
simulation:
  replicates: 10000
  scenarios:
    I-10:
      generator: normal
      arms:
        T0: {n: 50, mean: 0, sd: 3, missing: 0.075}
        T1: {n: 50, mean: 0, sd: 3, missing: 0.1}
        T2: {n: 50, mean: 0, sd: 3, missing: 0.125}
    I-20:
      generator: normal
      arms:
        T0: {n: 50, mean: 0, sd: 3, missing: 0.15}
        T1: {n: 50, mean: 0, sd: 3, missing: 0.2}
        T2: {n: 50, mean: 0, sd: 3, missing: 0.25}
    I-30:
      generator: normal
      arms:
        T0: {n: 50, mean: 0, sd: 3, missing: 0.225}
        T1: {n: 50, mean: 0, sd: 3, missing: 0.3}
        T2: {n: 50, mean: 0, sd: 3, missing: 0.375}
    I-40:
      generator: normal
      arms:
        T0: {n: 50, mean: 0, sd: 3, missing: 0.3}
        T1: {n: 50, mean: 0, sd: 3, missing: 0.4}
        T2: {n: 50, mean: 0, sd: 3, missing: 0.5}
    II-10:
      generator: normal
      arms:
        T0: {n: 50, mean: 0, sd: 3, missing: 0.075}
        T1: {n: 50, mean: 1.5, sd: 3, missing: 0.1}
        T2: {n: 50, mean: 2, sd: 3, missing: 0.125}
    II-20:
      generator: normal
      arms:
        T0: {n: 50, mean: 0, sd: 3, missing: 0.15}
        T1: {n: 50, mean: 1.5, sd: 3, missing: 0.2}
        T2: {n: 50, mean: 2, sd: 3, missing: 0.25}
    II-30:
      generator: normal
      arms:
        T0: {n: 50, mean: 0, sd: 3, missing: 0.225}
        T1: {n: 50, mean: 1.5, sd: 3, missing: 0.3}
        T2: {n: 50, mean: 2, sd: 3, missing: 0.375}
    II-40:
      generator: normal
      arms:
        T0: {n: 50, mean: 0, sd: 3, missing: 0.3}
        T1: {n: 50, mean: 1.5, sd: 3, missing: 0.4}
        T2: {n: 50, mean: 2, sd: 3, missing: 0.5}
imputations:
  regression: {method: regression, variables: [y], m: 40}
  pmm: {method: pmm, variables: [y], m: 40}
  propensity: {method: propensity, variables: [y], m: 40, strata: across_arms}
analyses:
  regression-dunnett: {model: ancova, outcome: y, imputation: regression, df: rubin, multiplicity: dunnett}
  regression-none: {model: ancova, outcome: y, imputation: regression, df: rubin, multiplicity: none}
  pmm-dunnett: {model: ancova, outcome: y, imputation: pmm, df: rubin, multiplicity: dunnett}
  pmm-none: {model: ancova, outcome: y, imputation: pmm, df: rubin, multiplicity: none}
  propensity-dunnett: {model: ancova, outcome: y, imputation: propensity, df: rubin, multiplicity: dunnett}
  propensity-none: {model: ancova, outcome: y, imputation: propensity, df: rubin, multiplicity: none}
