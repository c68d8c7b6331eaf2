name: Waiting at a service desk
inputs:
  arrivals: {distribution: lognormal, log_mean: -0.5, log_std: 0.1, unit: 1/min}
  service:  {distribution: lognormal, log_mean: 0, log_std: 0.07, unit: 1/min}
simulator: {kind: python, function: "shift.py:simulate"}
scatter: real
failure: wait > 10
units: {wait: min}
target: {probability: 0.01}
design: {batch_size: 20}
stop: {max_evaluations: 400}
seed: 0
