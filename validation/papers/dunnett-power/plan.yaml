# Jiang, Zhou and Liang (2023), Table 4.
# The paper does not say how values went missing. Here the arms have 0.75, 1 and 1.25 times the overall rate.
title: Error rates and power of many-to-one comparisons under imputation
seed: 1
simulation:
  replicates: 15000
  scenarios:
    I-n80:
      generator: normal
      arms:
        T0: {n: 80, mean: 0, sd: 3, missing: 0.225}
        T1: {n: 80, mean: 0, sd: 3, missing: 0.3}
        T2: {n: 80, mean: 0, sd: 3, missing: 0.375}
    II-n80:
      generator: normal
      arms:
        T0: {n: 80, mean: 0, sd: 3, missing: 0.225}
        T1: {n: 80, mean: 1.5, sd: 3, missing: 0.3}
        T2: {n: 80, mean: 2, sd: 3, missing: 0.375}
    I-n120:
      generator: normal
      arms:
        T0: {n: 120, mean: 0, sd: 3, missing: 0.225}
        T1: {n: 120, mean: 0, sd: 3, missing: 0.3}
        T2: {n: 120, mean: 0, sd: 3, missing: 0.375}
    II-n120:
      generator: normal
      arms:
        T0: {n: 120, mean: 0, sd: 3, missing: 0.225}
        T1: {n: 120, mean: 1.5, sd: 3, missing: 0.3}
        T2: {n: 120, mean: 2, sd: 3, missing: 0.375}
imputations:
  regression: {method: regression, variables: [y], m: 40}
  propensity: {method: propensity, variables: [y], m: 40, strata: across_arms}
  arm_mean: {method: arm_mean, variables: [y]}
analyses:
  regression-dunnett: {model: ancova, outcome: y, imputation: regression, df: rubin, multiplicity: dunnett}
  regression-bonferroni: {model: ancova, outcome: y, imputation: regression, df: rubin, multiplicity: bonferroni}
  regression-holm: {model: ancova, outcome: y, imputation: regression, df: rubin, multiplicity: holm}
  propensity-dunnett: {model: ancova, outcome: y, imputation: propensity, df: rubin, multiplicity: dunnett}
  propensity-bonferroni: {model: ancova, outcome: y, imputation: propensity, df: rubin, multiplicity: bonferroni}
  propensity-holm: {model: ancova, outcome: y, imputation: propensity, df: rubin, multiplicity: holm}
  deletion: {model: ancova, outcome: y}
  single: {model: ancova, outcome: y, imputation: arm_mean}
