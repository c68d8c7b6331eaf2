# A timber cantilever whose stiffness varies along its length, solved by CalculiX (Debian's
# package calculix-ccx). Each of its 16 elements takes the field's value at its centre.
name: Cantilever with a random field of stiffness
inputs:
  modulus:
    distribution: lognormal
    mean: 11000
    cov: 0.15
    unit: MPa
    description: along the grain
    field: {points: centres.csv, covariance: matern32, length: 600}
  load: {distribution: gumbel, mean: 2000, cov: 0.2, unit: N, description: at the tip}
simulator:
  kind: command
  command: ccx -i cantilever
  templates: {cantilever.inp: cantilever.inp.tpl}
  outputs:
    # The line of node 33, the tip, holds its displacement in x, y and z.
    deflection: {file: cantilever.dat, column: 3, reduce: max-abs}
failure: deflection > 16
units: {deflection: mm}
seed: 0
