"""How large a file may be. Each limit is well above real use, and bounds the cost of bad input."""

MAX_DOCUMENT_BYTES = 8 * 2**20
MAX_OBSERVATIONS_BYTES = 256 * 2**20
MAX_DOCUMENT_DEPTH = 32
# Keys and values of a YAML document, counted with its aliases written out.
# YAML is read slowly, some 20,000 of these a second; larger tables belong in CSV or JSON.
MAX_YAML_NODES = 100_000

# Rows of earlier runs.
MAX_OBSERVATIONS = 10_000
