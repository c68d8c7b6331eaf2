# Needs pandapower. The true probability is 9.44e-3.
name: Grid with one line out
inputs:
  a: {distribution: normal, mean: 0.65, std: 0.07, description: "load of area 1, as a share of its peak"}
  b: {distribution: normal, mean: 0.65, std: 0.07}
  c: {distribution: normal, mean: 0.65, std: 0.07}
  wind: {distribution: weibull, shape: 2, scale: 8, unit: m/s}
  out:  # losing L12, L15 or L33 would cut off a bus
    distribution: discrete
    values: [
      none, L0, L1, L2, L3, L4, L5, L6, L7, L8, L9, L10, L11, L13, L14, L16, L17, L18, L19,
      L20, L21, L22, L23, L24, L25, L26, L27, L28, L29, L30, L31, L32, L34, L35, L36, L37,
      L38, L39, L40]
    probabilities: [
      0.924, 0.002, 0.002, 0.002, 0.002, 0.002, 0.002, 0.002, 0.002, 0.002, 0.002, 0.002,
      0.002, 0.002, 0.002, 0.002, 0.002, 0.002, 0.002, 0.002, 0.002, 0.002, 0.002, 0.002,
      0.002, 0.002, 0.002, 0.002, 0.002, 0.002, 0.002, 0.002, 0.002, 0.002, 0.002, 0.002,
      0.002, 0.002, 0.002]
correlations:
  - {between: [a, b, c], copula: 0.6}
simulator: {kind: python, function: "grid.py:simulate"}
failure: max(loading) > 100 or min(voltage) < 0.93
units: {loading: "%", voltage: pu}
design: {batch_size: 12}
stop: {max_evaluations: 400}
seed: 0
