# He et al. (2017), Table 4. A scenario's name holds its two shifts.
title: The extended multivariate Kruskal-Wallis test with three arms
seed: 1
simulation:
  replicates: 500
  scenarios:
    2-2-missing:
      generator: latent
      distribution: poisson
      arms:
        g1: {n: 30, intercepts: [1, 2, 3]}
        g2: {n: 30, intercepts: [1, 4, 3]}
        g3: {n: 30, intercepts: [1, 2, 5]}
      patterns: &gaps
        - {missing: [y1], share: 0.1}
        - {missing: [y2], share: 0.1}
        - {missing: [y3], share: 0.1}
        - {missing: [y1, y2], share: 0.1}
        - {missing: [y1, y3], share: 0.1}
        - {missing: [y2, y3], share: 0.1}
        - {missing: [y1, y2, y3], share: 0.1}
    2-2-complete:
      generator: latent
      distribution: poisson
      arms:
        g1: {n: 30, intercepts: [1, 2, 3]}
        g2: {n: 30, intercepts: [1, 4, 3]}
        g3: {n: 30, intercepts: [1, 2, 5]}
    2-2.5-missing:
      generator: latent
      distribution: poisson
      arms:
        g1: {n: 30, intercepts: [1, 2, 3]}
        g2: {n: 30, intercepts: [1, 4, 3]}
        g3: {n: 30, intercepts: [1, 2, 5.5]}
      patterns: *gaps
    2-2.5-complete:
      generator: latent
      distribution: poisson
      arms:
        g1: {n: 30, intercepts: [1, 2, 3]}
        g2: {n: 30, intercepts: [1, 4, 3]}
        g3: {n: 30, intercepts: [1, 2, 5.5]}
    2.5-2.5-missing:
      generator: latent
      distribution: poisson
      arms:
        g1: {n: 30, intercepts: [1, 2, 3]}
        g2: {n: 30, intercepts: [1, 4.5, 3]}
        g3: {n: 30, intercepts: [1, 2, 5.5]}
      patterns: *gaps
    2.5-2.5-complete:
      generator: latent
      distribution: poisson
      arms:
        g1: {n: 30, intercepts: [1, 2, 3]}
        g2: {n: 30, intercepts: [1, 4.5, 3]}
        g3: {n: 30, intercepts: [1, 2, 5.5]}
    1-3-missing:
      generator: latent
      distribution: poisson
      arms:
        g1: {n: 30, intercepts: [1, 2, 3]}
        g2: {n: 30, intercepts: [1, 3, 3]}
        g3: {n: 30, intercepts: [1, 2, 6]}
      patterns: *gaps
    1-3-complete:
      generator: latent
      distribution: poisson
      arms:
        g1: {n: 30, intercepts: [1, 2, 3]}
        g2: {n: 30, intercepts: [1, 3, 3]}
        g3: {n: 30, intercepts: [1, 2, 6]}
    2-3-missing:
      generator: latent
      distribution: poisson
      arms:
        g1: {n: 30, intercepts: [1, 2, 3]}
        g2: {n: 30, intercepts: [1, 4, 3]}
        g3: {n: 30, intercepts: [1, 2, 6]}
      patterns: *gaps
    2-3-complete:
      generator: latent
      distribution: poisson
      arms:
        g1: {n: 30, intercepts: [1, 2, 3]}
        g2: {n: 30, intercepts: [1, 4, 3]}
        g3: {n: 30, intercepts: [1, 2, 6]}
    2.5-3-missing:
      generator: latent
      distribution: poisson
      arms:
        g1: {n: 30, intercepts: [1, 2, 3]}
        g2: {n: 30, intercepts: [1, 4.5, 3]}
        g3: {n: 30, intercepts: [1, 2, 6]}
      patterns: *gaps
    2.5-3-complete:
      generator: latent
      distribution: poisson
      arms:
        g1: {n: 30, intercepts: [1, 2, 3]}
        g2: {n: 30, intercepts: [1, 4.5, 3]}
        g3: {n: 30, intercepts: [1, 2, 6]}
    3-3-missing:
      generator: latent
      distribution: poisson
      arms:
        g1: {n: 30, intercepts: [1, 2, 3]}
        g2: {n: 30, intercepts: [1, 5, 3]}
        g3: {n: 30, intercepts: [1, 2, 6]}
      patterns: *gaps
    3-3-complete:
      generator: latent
      distribution: poisson
      arms:
        g1: {n: 30, intercepts: [1, 2, 3]}
        g2: {n: 30, intercepts: [1, 5, 3]}
        g3: {n: 30, intercepts: [1, 2, 6]}
analyses:
  ranks: {model: multivariate, outcomes: [y1, y2, y3], permutations: 499}
