"""Runs simulators as Ray tasks: the cluster, the task, and the watchdog around users' code."""
