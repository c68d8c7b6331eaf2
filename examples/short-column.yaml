name: Lightest short column
design_variables:
  b: {lower: 5, upper: 15}
  h: {lower: 15, upper: 25}
inputs:
  P: {distribution: normal, mean: 500, std: 100}
  M: {distribution: normal, mean: 2000, std: 400}
  Y: {distribution: lognormal, mean: 5, std: 0.5}
correlations:
  - {between: [P, M], pearson: 0.5}
simulator:
  kind: expression
  outputs: {utilisation: "4 * M / (b * h^2 * Y) + (P / (b * h * Y))^2"}
failure: utilisation > 1
target: {reliability_index: 2.5}
minimize: b * h
seed: 0
