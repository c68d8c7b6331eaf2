# The beam of ../clamped-beam.yaml, solved by CalculiX (Debian's package calculix-ccx).
name: Clamped beam in CalculiX
inputs:
  length:  {distribution: normal, mean: 5.0, std: 0.25}
  height:  {distribution: normal, mean: 0.1, std: 0.005}
  density: {distribution: normal, mean: 7.77e-4, variance: 1.51e-9}
  # Uncut, the modulus would reach zero at five standard deviations.
  modulus: {distribution: normal, mean: 3e7, std: 6e6, truncate: [1e6, null]}
  poisson: {distribution: normal, mean: 0.3, std: 0.015}
  load:    {distribution: normal, mean: 200, variance: 40}
simulator:
  kind: command
  command: ccx -i beam
  templates: {beam.inp: beam.inp.tpl}
  outputs:
    # Each time step prints one line: node 141, then its displacement in x, y and z.
    deflection: {file: beam.dat, pattern: '^ +141 +\S+ +(\S+)', reduce: max-abs}
failure: deflection > 0.23
execution: {timeout: 300}
seed: 0
