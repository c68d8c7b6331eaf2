# The beam of Wang, Lin and Li, at their budget: 64 runs, then 25 rounds of 4.
# Over 0.01 s the output is the largest of many peaks, so the response is rough.
name: Clamped beam, as published
inputs:
  length:  {distribution: normal, mean: 5.0, variance: 6.25e-2}
  height:  {distribution: normal, mean: 0.1, variance: 2.5e-5}
  density: {distribution: normal, mean: 7.77e-4, variance: 1.51e-9}
  modulus: {distribution: normal, mean: 3e7, variance: 3.6e13, truncate: [1e6, null]}
  poisson: {distribution: normal, mean: 0.3, variance: 2.25e-4}
  load:    {distribution: normal, mean: 200, variance: 40}
simulator: {kind: clamped-beam, duration: 1e-2}
failure: deflection > 0.23
design: {criterion: lsi-spsa, initial_points: 64, batch_size: 4}
# The paper names no kernel for the beam, so Limen fits its own.
stop: {tolerance: 0, max_evaluations: 164}
seed: 0
