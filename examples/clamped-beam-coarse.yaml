# The clamped beam, helped by a model with a fifth of its elements and of its time steps.
# That one deflects 2% too little near the limit. The answer is still that of the full model.
name: Clamped beam, with a coarse level
inputs:
  length:  {distribution: normal, mean: 5.0, std: 0.25}
  height:  {distribution: normal, mean: 0.1, std: 0.005}
  density: {distribution: normal, mean: 7.77e-4, variance: 1.51e-9}
  modulus: {distribution: normal, mean: 3e7, std: 6e6, truncate: [1e6, null]}
  poisson: {distribution: normal, mean: 0.3, std: 0.015}
  load:    {distribution: normal, mean: 200, variance: 40}
simulator: {kind: clamped-beam}
fidelities:
  coarse:
    simulator: {kind: clamped-beam, elements: [4, 1], time_step: 5e-5}
    cost: 0.14
failure: deflection > 0.23
seed: 0
