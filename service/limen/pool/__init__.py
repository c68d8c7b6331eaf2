"""The processes in which studies are planned and questions are answered.

Each works for one study, so it can be ended, or run into its limits, with no harm to another.
`pool` shares the cores among them, `process` is the parent's end of one, and `__main__` its own.
"""
