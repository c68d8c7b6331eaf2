name: Fragility under random shaking
design_variables:
  S: {lower: 0.2, upper: 10}
inputs:
  omega: {distribution: lognormal, mean: 6.2832, cov: 0.1, unit: rad/s}
  zeta:  {distribution: lognormal, mean: 0.05, cov: 0.3}
simulator: {kind: python, function: "oscillator.py:simulate"}
scatter: real
failure: sway > 1
design: {batch_size: 25}
stop: {max_evaluations: 200}
seed: 0
