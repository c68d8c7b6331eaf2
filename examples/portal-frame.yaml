# A series system with correlated inputs: a portal frame, 10 m wide and 5 m high, collapses by
# any of three plastic mechanisms (kN and m). The true probability is 1.167e-2.
name: Portal frame
inputs:
  column_moment: {distribution: lognormal, mean: 150, cov: 0.12}
  beam_moment:   {distribution: lognormal, mean: 170, cov: 0.12}
  wind:          {distribution: gumbel, mean: 45, cov: 0.3}
  weight:        {distribution: gamma, mean: 70, cov: 0.2}
correlations:
  # The columns and the beam come from one mill, and storms bring snow.
  - {between: [column_moment, beam_moment], pearson: 0.6}
  - {between: [wind, weight], spearman: 0.3}
simulator:
  kind: expression
  outputs:
    sway: 4 * column_moment - 5 * wind
    sag: 2 * column_moment + 2 * beam_moment - 5 * weight
    combined: 4 * column_moment + 2 * beam_moment - 5 * wind - 5 * weight
failure: sway < 0 or sag < 0 or combined < 0
seed: 0
