"""A real Slurm of one node, on a test host."""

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
SlurmdSpoolDir={folder}/spool
SlurmctldPidFile={folder}/slurmctld.pid
SlurmdPidFile={folder}/slurmd.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SchedulerParameters=batch_sched_delay=0,sched_interval=1,requeue_delay=1
SlurmdParameters=config_overrides
NodeName=cluster NodeAddr={address} CPUs={cpus} RealMemory=64000 State=UNKNOWN
PartitionName=main Nodes=ALL Default=YES State=UP
"""
_DAEMONS = """
cd "$0" && head -c 128 /dev/urandom > key && chmod 600 key && mkdir state spool || exit
munged -F -f --key-file="$0/key" --socket="$0/munge.sock" --seed-file="$0/seed" \
    --pid-file="$0/munged.pid" &
until test -S munge.sock; do sleep 0.1; done
slurmctld -D & slurmd -D -N cluster & wait
"""
CPUS = 2


class Slurm:
    def __init__(self, folder):
        path = f"{Path(sys.executable).parent}:{os.environ['PATH']}"
        self.environment = {"SLURM_CONF": str(folder / "slurm.conf"), "PATH": path}

    def __call__(self, *command, **options):
        """What one of its commands prints."""
        environment = clean_environment(**self.environment)
        done = subprocess.run(command, env=environment, capture_output=True, text=True, **options)
        return done.stdout.strip()

    def jobs(self, study, states="all"):
        """The name of each of a study's jobs, by id."""
        lines = self("squeue", "--noheader", f"--states={states}", "--format=%i %j").splitlines()
        return dict(line.split() for line in lines if study in line)


@contextmanager
def slurm_cluster():
    """Within the block, this thread is on the cluster's one host."""
    for program in ("munged", "slurmctld", "slurmd", "sbatch"):
        require(program)
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(dir="/tmp")))
        folder.chmod(0o755)
        host = stack.enter_context(Network(folder, ["cluster"]))["cluster"]
        settings = _SETTINGS.format(folder=folder, address=host.address, cpus=CPUS)
        (folder / "slurm.conf").write_text(settings)
        slurm = Slurm(folder)
        host.start(["sh", "-c", _DAEMONS, folder], clean_environment(**slurm.environment))
        stack.callback(lambda: print((folder / "cluster.log").read_text()[-5000:]))
        stack.enter_context(host.entered())
        until(lambda: slurm("sinfo", "--noheader", "--format=%T") == "idle", "Slurm to start")
        yield slurm
