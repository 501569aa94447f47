# Zhang, Pradhan and Zhao, Figure 1: the trials of ../emax/plan.yaml before any outcome went missing.
title: The binary Emax model on complete data
seed: 1
simulation:
  replicates: 1000
  scenarios:
    n150: &study
      generator: emax
      arms: {0: {n: 30}, 7.5: {n: 30}, 22.5: {n: 30}, 75: {n: 30}, 225: {n: 30}}
      e0: -2.1972245773362196 # logit 0.1
      emax: 3.58351893845611 # logit 0.8 - logit 0.1
      ed50: 7.5
    n250:
      <<: *study
      arms: {0: {n: 50}, 7.5: {n: 50}, 22.5: {n: 50}, 75: {n: 50}, 225: {n: 50}}
    n350:
      <<: *study
      arms: {0: {n: 70}, 7.5: {n: 70}, 22.5: {n: 70}, 75: {n: 70}, 225: {n: 70}}
    n450:
      <<: *study
      arms: {0: {n: 90}, 7.5: {n: 90}, 22.5: {n: 90}, 75: {n: 90}, 225: {n: 90}}
analyses:
  Full: {model: emax, outcome: y, firth: false}
