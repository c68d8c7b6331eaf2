"""The services of docker-compose.yml, run from the files and settings of the built image."""

import json
import os
import shutil
import subprocess

import psutil

from tests.support.compose import CONTAINERS, ROOT, services
from tests.support.programs import require, unavailable

IMAGE = ROOT / ".image"
# All that the image's user can write to, besides /dev/shm.
WRITABLE = ("tmp", "var/tmp", "home/limen", "data")

# What a container runtime does, less cgroups and seccomp. The image itself stays as it was built.
_ENTER = """
set -e
own=$1 image=$2 simulators=$3 shared_memory=$4 writable=$5 root=$1/root
shift 5
mount -t tmpfs -o mode=755 tmpfs "$root"
cd "$root"
for path in "$image"/*; do
  name=${path##*/}
  if [ -L "$path" ]; then cp -P "$path" .; continue; fi
  mkdir "$name"
  mount --bind -o ro "$path" "$name"
done
for name in $writable; do mount --bind "$own/$name" "$name"; done
[ -z "$simulators" ] || { mkdir simulators; mount --bind -o ro "$simulators" simulators; }
mount --bind -o ro /etc/hosts etc/hosts
mount -t proc proc proc
mount -t sysfs -o ro sysfs sys
mount -t tmpfs -o mode=755 tmpfs dev
for name in null zero full random urandom; do cp -a "/dev/$name" dev; done
ln -s /proc/self/fd dev/fd
mkdir dev/shm
mount -t tmpfs -o "size=$shared_memory" tmpfs dev/shm
exec "$@"
"""


class Containers:
    """Each has its own processes, host name, network and /tmp, and its command is its process 1.

    What it has written outlasts a stop, as under `docker compose stop`.
    """

    def __init__(self, network):
        if not (IMAGE / "inspect.json").exists():
            unavailable("run .ci/image to build the image for this test")
        self._config = json.loads((IMAGE / "inspect.json").read_text())["OCIv1"]["config"]
        self.network = network
        self.simulators = network.folder / "simulators"
        shutil.copytree(ROOT / "deploy" / "simulators", self.simulators)
        self._processes = {}
        for name in CONTAINERS:
            (self.files(name) / "root").mkdir(parents=True)
            copy = ["cp", "--archive", "--parents", *WRITABLE, self.files(name)]
            subprocess.run(copy, cwd=IMAGE / "root", check=True)

    def files(self, name):
        """The folder that holds this container's own tmp, data and so on."""
        return self.network.folder / name

    def start(self, name):
        service = services()[CONTAINERS[name]]
        has_simulators = any(":/simulators" in each for each in service.get("volumes", []))
        mounts = [self.files(name), IMAGE / "root", self.simulators if has_simulators else ""]
        mounts += [service["shm_size"].removesuffix("b"), " ".join(WRITABLE)]
        unshare = [require("unshare"), "--pid", "--ipc", "--mount", "--kill-child"]
        command = [*unshare, "sh", "-c", _ENTER, "enter", *mounts]
        command += self._inside(name, service["command"])
        self._processes[name] = self.network[name].start(command, {"PATH": os.environ["PATH"]})

    def stop(self, name):
        """SIGTERM to its process 1. Gives the exit status, which must come within its grace."""
        grace = int(services()[CONTAINERS[name]]["stop_grace_period"].removesuffix("s"))
        self.main(name).terminate()
        return self._processes[name].wait(grace)

    def main(self, name):
        """Its process 1, which lies under the host's `unshare` and shell, and our `unshare`."""
        process = psutil.Process(self._processes[name].pid)
        for _ in range(3):
            [process] = process.children()
        return process

    def healthy(self, name):
        _, *check = services()[CONTAINERS[name]]["healthcheck"]["test"]
        enter = [require("nsenter"), f"--target={self.main(name).pid}"]
        enter += ["--net", "--mount", "--uts", "--pid"]
        done = subprocess.run([*enter, *self._inside(name, check)], capture_output=True)
        return done.returncode == 0

    def _inside(self, name, command):
        """As the image's user, in its working directory, with no variable of this machine's."""
        user, folder = self._config["User"], self._config["WorkingDir"]
        given = services()[CONTAINERS[name]]["environment"] | {"HOME": "/home/limen"}
        variables = [*self._config["Env"], *(f"{key}={value}" for key, value in given.items())]
        chroot = [require("chroot"), f"--userspec={user}:{user}", self.files(name) / "root"]
        return [*chroot, "env", "--ignore-environment", f"--chdir={folder}", *variables, *command]
