# The Branin function of Wang, Lin and Li, at their budget: 4 runs, then 9 rounds of 1.
name: Branin, as published
inputs:
  x1: {distribution: uniform, lower: 0, upper: 1}
  x2: {distribution: uniform, lower: 0, upper: 1}
simulator:
  kind: expression
  outputs:
    g: >-
      80 - ((15*x2 - 5/(4*pi^2)*(15*x1 - 5)^2 + 5/pi*(15*x1 - 5) - 6)^2
      + 10*(1 - 1/(8*pi))*cos(15*x1 - 5) + 10)
failure: g < 0
design: {criterion: lsi-spsa, initial_points: 4, batch_size: 1}
surrogate: {kernel: isotropic, trend: quadratic, alpha: 0.1, beta: 1}
stop: {tolerance: 0, max_evaluations: 13}
seed: 0
