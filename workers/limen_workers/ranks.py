"""Solvers that run as several processes, which `mpirun` or `srun` starts."""

import re
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from limen_workers.messages import Job

# Left alone, each `mpirun` binds its ranks from core 0 on, and takes its slots from Slurm.
_MPI = {
    "OMPI_MCA_hwloc_base_binding_policy": "none",
    "OMPI_MCA_rmaps_base_oversubscribe": "1",
    "PRTE_MCA_hwloc_default_binding_policy": "none",
    "PRTE_MCA_rmaps_default_mapping_policy": ":oversubscribe",
}
# The ranks stay on the run's node, where its supervisor can see them.
_MPI_ON_NODE = {
    f"{mpi}_MCA_{part}": "^slurm" for mpi in ("OMPI", "PRTE") for part in ("ras", "plm")
}
_LAUNCH = re.compile(r"^[^#\n]*?\b(mpirun|mpiexec|srun)\b(.*)", re.MULTILINE)
_COUNTS = {"-n": "ranks", "-np": "ranks", "--n": "ranks", "--np": "ranks", "--ntasks": "ranks"}
_SRUN_COUNTS = {"-N": "nodes", "--nodes": "nodes", "--ntasks-per-node": "ranks_per_node"}
_OPTION = re.compile(r"(--?[A-Za-z][A-Za-z-]*)(?:=?(.+))?")
_STEP_SHAPE = re.compile(
    r"SLURM_(NNODES|JOB_NUM_NODES|NPROCS|NTASKS|CPUS_PER_TASK|TRES_PER_TASK|CPU_BIND|DISTRIBUTION)"
    r"|SRUN_CPUS_PER_TASK"
)
_LONGEST_SCRIPT_BYTES = 1 << 16


class Launch(NamedTuple):
    """The first such program in a simulator's command or scripts, and the counts that it names."""

    program: str
    ranks: int | None
    nodes: int | None


def launch_of(job: Job, files: Path) -> Launch | None:
    script = _script(job.spec.get("command", []), files).replace("\\\n", " ")
    if not (found := _LAUNCH.search(script)):
        return None
    program = found[1]
    counts = _counts(found[2].split(), _COUNTS | (_SRUN_COUNTS if program == "srun" else {}))
    ranks = counts.get("ranks") or counts.get("nodes", 1) * counts.get("ranks_per_node", 0)
    return Launch(program, ranks or None, counts.get("nodes"))


def launch_defaults(inherited: Mapping[str, str], *, scheduled: bool) -> dict[str, str]:
    """For a run's environment. A `scheduled` run has a job of its own, with all its nodes."""
    if not scheduled:
        return _MPI | _MPI_ON_NODE
    # In some releases of Slurm, `srun` does not take this from the job.
    per_task = {"SRUN_CPUS_PER_TASK": inherited.get("SLURM_CPUS_PER_TASK", "1")}
    is_alone = inherited.get("SLURM_JOB_NUM_NODES", "1") == "1"
    return _MPI | per_task | (_MPI_ON_NODE if is_alone else {})


def own_step(inherited: Mapping[str, str], cores: int, hosts: Path) -> dict[str, str]:
    """The environment of a run that shares a job with others, so that its `srun` stays at home.

    `hosts` is a file to write. Left alone, `srun` would wait for the step of `limen node` to end,
    and then start a rank on each of the job's nodes.
    """
    node = inherited["SLURMD_NODENAME"]
    hosts.write_text(f"{node}\n" * cores)
    kept = {name: value for name, value in inherited.items() if not _STEP_SHAPE.match(name)}
    own = {"HOSTFILE": str(hosts), "OVERLAP": "1", "CPU_BIND": "none", "NTASKS": str(cores)}
    return kept | {f"SLURM_{name}": value for name, value in own.items()}


def _counts(words: list[str], names: Mapping[str, str]) -> dict[str, int]:
    """From the launcher's own options. The solver's name ends them, and may have a `-n` too."""
    counts: dict[str, int] = {}
    awaited = None
    for word in words:
        if option := _OPTION.fullmatch(word):
            name, value = option.groups()
        elif awaited:
            name, value = awaited, word
        elif counts:
            break
        else:
            continue
        awaited = name if value is None else None
        if name in names and value and value.isdigit():
            counts.setdefault(names[name], int(value))
    return counts


def _script(command: list[str], files: Path) -> str:
    """The command, and the start of each of the simulator's files that it names."""
    texts = [" ".join(command)]
    for word in command:
        with suppress(OSError, ValueError):
            if not Path(word).is_absolute() and (files / word).is_file():
                with (files / word).open("rb") as file:
                    texts.append(file.read(_LONGEST_SCRIPT_BYTES).decode(errors="replace"))
    return "\n".join(texts)
