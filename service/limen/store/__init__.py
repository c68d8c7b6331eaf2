"""The truth about every study, in SQLite or PostgreSQL.

`queries` reads. `commands` holds what users do to a study, `progress` what its driver records,
and `leases` decides which coordinator that is.
"""
