# The first row of Table 4 of He et al. (2017), whose shares add up to 90%, under two readings of the other 10%.
title: Two readings of the rank test's patterns of missing values
seed: 2
simulation:
  replicates: 3000
  scenarios:
    tenth-empty: &study
      generator: latent
      distribution: poisson
      arms:
        g1: {n: 30, intercepts: [1, 2, 3]}
        g2: {n: 30, intercepts: [1, 4, 3]}
        g3: {n: 30, intercepts: [1, 2, 5]}
      patterns:
        - {missing: [y1], share: 0.1}
        - {missing: [y2], share: 0.1}
        - {missing: [y3], share: 0.1}
        - {missing: [y1, y2], share: 0.1}
        - {missing: [y1, y3], share: 0.1}
        - {missing: [y2, y3], share: 0.1}
        - {missing: [y1, y2, y3], share: 0.1}
    none-empty:
      <<: *study
      patterns:
        - {missing: [y1], share: 0.1111}
        - {missing: [y2], share: 0.1111}
        - {missing: [y3], share: 0.1111}
        - {missing: [y1, y2], share: 0.1111}
        - {missing: [y1, y3], share: 0.1111}
        - {missing: [y2, y3], share: 0.1111}
analyses:
  ranks: {model: multivariate, outcomes: [y1, y2, y3], permutations: 499}
