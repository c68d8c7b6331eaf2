# The four-branch system of Wang, Lin and Li, at their budget: 10 runs, then 13 rounds of 4.
name: Four-branch, as published
inputs:
  x1: {distribution: normal, mean: 0, std: 1}
  x2: {distribution: normal, mean: 0, std: 1}
simulator:
  kind: expression
  outputs:
    g: >-
      min(3 + 0.1*(x1 - x2)^2 - (x1 + x2)/sqrt(2), 3 + 0.1*(x1 - x2)^2 + (x1 + x2)/sqrt(2),
      x1 - x2 + 7/sqrt(2), x2 - x1 + 7/sqrt(2))
failure: g < 0
design: {criterion: lsi-spsa, initial_points: 10, batch_size: 4}
surrogate: {kernel: isotropic, trend: quadratic, alpha: 0.2, beta: 0.8}
stop: {tolerance: 0, max_evaluations: 62}
seed: 0
