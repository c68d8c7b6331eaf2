"""What `sbatch` is asked for: a run's needs, unless the operator's options say otherwise."""

import math
import os
import re
from collections.abc import Iterable

from limen.study import Execution
from limen_workers.ranks import Launch

# A job also holds the run's supervisor, which starts before the run and ends after its grace.
_SPARE_MINUTES, _SPARE_MEGABYTES = 2, 150
_LONG_NAMES = {"G": "gpus", "M": "clusters", "N": "nodes", "n": "ntasks", "t": "time"}


class SchedulerOptions:
    """The operator's options, which count before a study's `execution`."""

    def __init__(self, words: Iterable[str]) -> None:
        self._words = list(words)
        self._given = _by_name(self._words)
        named = os.environ.get("SBATCH_CLUSTERS") or os.environ.get("SLURM_CLUSTERS")
        if named and not self._value("clusters", "cluster"):
            self._words.append(f"--clusters={named}")
            self._given["clusters"] = named

    @property
    def clusters(self) -> list[str]:
        """Those that `sbatch` may send a job to. The local one has no name."""
        return self._value("clusters", "cluster").split(",")

    def for_run(
        self, execution: Execution, timeout: float | None, launch: Launch | None
    ) -> list[str]:
        """All the options of one job. `launch` is how its solver starts its ranks."""
        options = self._layout(max(1, math.ceil(execution.cpus)), launch)
        if timeout and not self._value("time"):
            # With --time-min, a partition whose limit is the run's own takes the job too.
            minutes = math.ceil(timeout / 60)
            options += [f"--time={minutes + _SPARE_MINUTES}", f"--time-min={minutes}"]
        if execution.memory and not self._value("mem", "mem-per-cpu", "mem-per-gpu"):
            options.append(f"--mem={math.ceil(execution.memory / 2**20) + _SPARE_MEGABYTES}M")
        if execution.gpus and not self._value("gpus", "gpus-per-node", "gpus-per-task"):
            options.append(f"--gres=gpu:{math.ceil(execution.gpus)}")
        if licences := [f"{name}:{math.ceil(x)}" for name, x in execution.resources.items() if x]:
            options.append(f"--licenses={','.join(licences)}")
        return [*options, *self._words]

    def _layout(self, cpus: int, launch: Launch | None) -> list[str]:
        """`srun` starts no more ranks than the job has tasks, and each node needs a task."""
        nodes = self._count("nodes") or (launch and launch.nodes) or 1
        tasks = self._count("ntasks") or nodes * self._count("ntasks-per-node")
        if not tasks and launch and (launch.program == "srun" or nodes > 1):
            tasks = launch.ranks or cpus
        tasks = max(tasks, nodes)
        return [f"--nodes={nodes}", f"--ntasks={tasks}", f"--cpus-per-task={max(1, cpus // tasks)}"]

    def _value(self, *names: str) -> str:
        return next((self._given[name] for name in names if name in self._given), "")

    def _count(self, name: str) -> int:
        """The number given, the least of a range, or zero."""
        found = re.match(r"\d+", self._value(name))
        return int(found[0]) if found else 0


def _by_name(words: list[str]) -> dict[str, str]:
    """Read `--name=value`, `--name value`, `-Xvalue` and `-X value`."""
    given = {}
    for word, following in zip(words, [*words[1:], ""], strict=False):
        if word.startswith("--"):
            name, _, value = word[2:].partition("=")
            given[name] = value or following
        elif word.startswith("-") and word[1:2] in _LONG_NAMES:
            given[_LONG_NAMES[word[1]]] = word[2:].strip() or following
    return given
