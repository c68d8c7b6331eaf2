# The true probability is 6.62e-5 by year 10, and 2.61e-4 by year 20.
name: Corroding beam
inputs:
  strength: {distribution: lognormal, mean: 240, cov: 0.1, unit: MPa}
  width:    {distribution: lognormal, mean: 0.2, cov: 0.05, unit: m}
  depth:    {distribution: lognormal, mean: 0.04, cov: 0.1, unit: m}
  load:
    distribution: normal
    mean: 3500
    std: 700
    unit: N
    field: {points: years.csv, covariance: squared-exponential, length: 0.7071, modes: 35}
simulator: {kind: python, function: "beam.py:simulate"}
failure: max(stress) > strength
axes: {stress: year}
time: year
target: {probability: 1.0e-4}
stop: {tolerance: 0.05}
seed: 0
