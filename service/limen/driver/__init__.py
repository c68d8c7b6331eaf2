"""The process that turns stored studies into runs, and its supervisor.

`supervisor` starts `__main__`, which runs `loop`. For each study, `design` asks and tells, and
`runs` takes each point to an executor and its result to the store, in a turn that `slots` gives.
"""
