"""Policy: the numbers that decide when Limen stops, how wide it reports, and where runs go.

All are heuristics, set on the benchmark suites. A number that only trades speed for accuracy
inside one algorithm stands beside that algorithm.
"""

# An answer counts once this many further runs have left it standing.
CONFIRMING_RUNS = 4
# A round of this many runs does at once what smaller ones do in turn: it searches for other regions
# while it narrows the boundary, and some of its runs are kept back to confirm the others' answer.
LARGE_BATCH = 16
# Where a smooth surrogate predicted those runs, the interval before them may be this much wider.
PREDICTED_ALLOWANCE = 2.0
# A study's default. It also stands in for a tolerance of 0, which would sample without end.
USUAL_TOLERANCE = 0.05
# The default share by which a design could still be cheaper.
COST_TOLERANCE = 0.005
# Below this relative half-width an interval is narrow: sampling error shows, and is pressed down.
NARROW_HALF_WIDTH = 0.15
# The sampling error aimed at, as a share of the tolerance. It leaves 94% to the surrogate.
SAMPLING_SHARE = 0.35
# The distributions are not accurate farther out than these. No run is chosen beyond that u.
SMALLEST_PROBABILITY, FARTHEST_U = 1e-18, 8.0

# A surrogate is surest just before a run proves it wrong. So an interval that no later run has
# left standing has its half-widths multiplied by this.
UNTESTED_WIDENING = 1.5
# The mass of a region whose runs give no value, of unknown meaning, need be known to this share.
REGION_ALLOWANCE = 0.3
# An error of this share of a typical margin moves Pf by about 1%, so it is no miss.
HARMLESS_ERROR = 1e-3
# A run whose margin is above this share of a typical one is clearly safe.
CLEARLY_SAFE = 0.2
# Where the fitted parameters' uncertainty raises Pf by this factor, more tests beat more runs.
FEW_DATA_RATIO = 2.0
# Past this relative half-width, the runs say too little of a question they were not chosen for.
RELIABLE_HALF_WIDTH = 0.2
# At d standard deviations beyond every run, the reliability index may be out by this times d².
# Past the second, a warning says so.
EXTRAPOLATION_ERROR, FAR_DISTANCE = 0.03, 1.5
# An observation that its repeat misses by this share of a typical margin is of another simulator.
OBSERVATION_ERROR = 0.01
# A mass under this share of Pf is not worth a run.
NEGLIGIBLE_SHARE = 0.005
# A run tries its scenario if it is as stressed as a point this share of the way to the boundary.
STRESSED_SHARE = 0.75
# With fewer runs than this, scatter says too little of its own law for any verdict.
LEAST_SCATTER_RUNS = 40
# Runs refute a law of scatter if it gives what they show less than this chance.
REFUTING_CHANCE = 1e-3
# In full runs: the cost of a level's run until it is measured, and the least that a choice counts,
# since planning is not free either.
UNMEASURED_COST, LEAST_COST = 0.1, 0.02

# Shares of the runs that explore: in any long study, when little else is left to learn, and when
# a check has priority but the boundary still needs some runs.
PATIENT_SHARE, EAGER_SHARE, PRIORITY_SHARE = 1 / 12, 1 / 2, 3 / 4
# With no failing run after so many rounds, the criterion is chasing a boundary that is not there.
FRUITLESS_ROUNDS = 3
# An exploration run is worth making if the untested candidate regions that hold it have this
# weight. With many inputs there is always another region, so after `PATIENCE` runs of one search
# that weight doubles every `DOUBLING` runs. It also grows with a tolerance above the usual.
WORTHWHILE, PATIENCE, DOUBLING = 0.022, 16, 4
