name: Seepage under a dam
inputs:
  head:       {distribution: gumbel, location: 4, scale: 0.5, unit: m}
  upper:      {distribution: lognormal, log_mean: 0, log_std: 0.4}
  lower:      {distribution: lognormal, log_mean: 0, log_std: 0.4}
  anisotropy: {distribution: lognormal, log_mean: 1, log_std: 0.3}
  cells: 16
simulator: {kind: python, function: seepage.py:simulate}
fidelities:
  coarse: {inputs: {cells: 2}, cost: 0.02}
failure: gradient > 0.5
seed: 0
