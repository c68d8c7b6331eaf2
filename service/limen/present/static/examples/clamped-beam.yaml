# A steel beam, clamped at both ends, takes a sudden uniform load (inches, pounds, seconds).
# How likely is its centre to deflect by more than 0.23 in the first swing?
name: Clamped beam
inputs:
  length:  {distribution: normal, mean: 5.0, std: 0.25}
  height:  {distribution: normal, mean: 0.1, std: 0.005}
  density: {distribution: normal, mean: 7.77e-4, variance: 1.51e-9}
  # Uncut, the modulus would reach zero at five standard deviations.
  modulus: {distribution: normal, mean: 3e7, std: 6e6, truncate: [1e6, null]}
  poisson: {distribution: normal, mean: 0.3, std: 0.015}
  load:    {distribution: normal, mean: 200, variance: 40}
simulator: {kind: clamped-beam}
failure: deflection > 0.23
seed: 0
