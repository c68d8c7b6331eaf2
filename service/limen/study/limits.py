"""How large a study may be. Each limit is well above real use, and bounds the cost of bad input."""

# Also of random variables: each value of a vector, mode of a field and word but one counts.
MAX_INPUTS = 200
MAX_CORRELATIONS = MAX_INPUTS * (MAX_INPUTS - 1) // 2
MAX_BATCH_SIZE = 1_000
MAX_EVALUATIONS = 10_000
# Each comparison has a surrogate of its own, which is fitted to every run.
MAX_FITTED_RESULTS = 100_000
# The optimiser takes a finite difference in each.
MAX_DESIGN_VARIABLES = 30
MAX_CONSTRAINTS = 100
MAX_TITLE_LENGTH = 200
MAX_RETRIES = 100
# Fits a signed 64-bit column.
MAX_SEED = 2**63 - 1
# Ten years.
MAX_SECONDS = 3.2e8
# Of CPUs, GPUs or a custom resource, for one run.
MAX_RESOURCE = 1e6

# Test results of one input, and the values of a discrete one.
MAX_DATA = 10_000
# Of all fields together. Each run stores them, and the work on a field grows with their square.
MAX_FIELD_POINTS = 20_000
# Inputs with a formula for a parameter. Each is checked on a sample of all that it depends on.
MAX_CONDITIONAL_INPUTS = 50
