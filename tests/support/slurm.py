"""A real Slurm, with each node on a test host of its own."""

import os
import subprocess
import sys
import tempfile
from contextlib import ExitStack, contextmanager
from pathlib import Path

from tests.support.hosts import Network
from tests.support.programs import require
from tests.support.server import clean_environment
from tests.support.waiting import until

_SETTINGS = """
ClusterName=test
SlurmctldHost=cluster({address})
SlurmUser=root
AuthType=auth/munge
AuthInfo=socket={folder}/munge.sock
StateSaveLocation={folder}/state
SlurmdSpoolDir={folder}/spool-%n
SlurmctldPidFile={folder}/slurmctld.pid
SlurmdPidFile={folder}/slurmd-%n.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SchedulerParameters=batch_sched_delay=0,sched_interval=1,requeue_delay=1
SlurmdParameters=config_overrides
{nodes}
PartitionName=main Nodes=ALL Default=YES State=UP
PartitionName=short Nodes=ALL MaxTime=4:00:00 State=UP
"""
_NODE = "NodeName={name} NodeAddr={address} CPUs={cpus} RealMemory=64000 State=UNKNOWN"
_CONTROLLER = """
cd "$0" && head -c 128 /dev/urandom > key && chmod 600 key && mkdir state || exit
munged -F -f --key-file="$0/key" --socket="$0/munge.sock" --seed-file="$0/seed" \
    --pid-file="$0/munged.pid" &
until test -S munge.sock; do sleep 0.1; done
slurmctld -D & wait
"""
_SLURMD = """
cd "$0" && mkdir "spool-$1" || exit
until scontrol ping > /dev/null 2>&1; do sleep 0.1; done
exec slurmd -D -N "$1"
"""
CPUS = 2


class Slurm:
    def __init__(self, folder):
        path = f"{Path(sys.executable).parent}:{os.environ['PATH']}"
        self.environment = {"SLURM_CONF": str(folder / "slurm.conf"), "PATH": path}
        self.nodes = {}

    def __call__(self, *command, **options):
        """What one of its commands prints."""
        environment = clean_environment(**self.environment)
        done = subprocess.run(command, env=environment, capture_output=True, text=True, **options)
        return done.stdout.strip()

    def jobs(self, study, states="all"):
        """The name of each of a study's jobs, by id."""
        lines = self("squeue", "--noheader", f"--states={states}", "--format=%i %j").splitlines()
        return dict(line.split() for line in lines if study in line)

    def lose(self, node):
        """Pull its plug, and spare the test the minutes that Slurm takes to notice."""
        self.nodes[node].kill()
        self.nodes[node].wait()
        self("scontrol", "update", f"NodeName={node}", "State=DOWN", "Reason=lost")


@contextmanager
def slurm_cluster(nodes=1, hidden=""):
    """Within the block, this thread is on the login node. No other sees the folder `hidden`."""
    for program in ("munged", "slurmctld", "slurmd", "sbatch"):
        require(program)
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(dir="/tmp")))
        folder.chmod(0o755)
        names = [f"node{n}" for n in range(1, nodes + 1)]
        network = stack.enter_context(Network(folder, ["cluster", *names]))
        login = network["cluster"]
        lines = [_NODE.format(name=n, address=network[n].address, cpus=CPUS) for n in names]
        settings = _SETTINGS.format(folder=folder, address=login.address, nodes="\n".join(lines))
        (folder / "slurm.conf").write_text(settings)
        slurm = Slurm(folder)
        environment = clean_environment(**slurm.environment)
        login.start(["sh", "-c", _CONTROLLER, folder], environment)
        for name in names:
            command = ["sh", "-c", _SLURMD, folder, name]
            slurm.nodes[name] = network[name].start(command, environment, hidden)
        stack.callback(lambda: [print(log.read_text()[-3000:]) for log in folder.glob("*.log")])
        stack.enter_context(login.entered())
        until(lambda: slurm("sinfo", "--noheader", "--format=%T") == "idle", "Slurm to start")
        yield slurm
