"""Test hosts: network namespaces on one switch, with no route out and no names that could leak."""

import ctypes
import os
import subprocess
from contextlib import ExitStack, contextmanager

from tests.support.programs import require, unavailable

_CLONE_NEWNET = 0x40000000
_OWN_NETWORK = "/proc/thread-self/ns/net"
_libc = ctypes.CDLL(None, use_errno=True)

# As in a container: own processes, own host name, the test's names, and perhaps a hidden folder.
_BOOT = """
hostname "$1" && mount --bind "$2" /etc/hosts || exit
[ -z "$3" ] || mount -t tmpfs tmpfs "$3" || exit
shift 3
"$@" &
wait $!
"""


class Host:
    def __init__(self, name, address, network):
        self.name, self.address, self._network = name, address, network
        with _returning():
            if _libc.unshare(_CLONE_NEWNET):
                unavailable("this test needs root, to make network namespaces")
            self.namespace = os.open(_OWN_NETWORK, os.O_RDONLY)
            network.cleanup.callback(os.close, self.namespace)
            _ip("link set lo up")

    @contextmanager
    def entered(self):
        """Within the block, this thread's new sockets and processes are on this host."""
        with _returning():
            _enter(self.namespace)
            yield

    def start(self, command, environment, hidden=""):
        """Run a command here. Killing the returned process kills all that the command started."""
        unshare = [require("unshare"), "--pid", "--uts", "--mount-proc", "--kill-child"]
        boot = ["sh", "-c", _BOOT, "boot", self.name, self._network.hosts_file, hidden]
        folder = self._network.folder
        with self.entered(), (folder / f"{self.name}.log").open("a") as log:
            process = subprocess.Popen(
                [*unshare, *boot, *command], env=environment, cwd="/", stdout=log, stderr=log
            )
        self._network.cleanup.callback(process.wait)
        self._network.cleanup.callback(process.kill)
        return process

    def run_beside(self, process, command, environment):
        """The exit status of a command among those that `start` began, as in a health check."""
        enter = [require("nsenter"), f"--target={process.pid}", "--net", "--mount", "--uts"]
        enter.append(f"--pid=/proc/{process.pid}/ns/pid_for_children")
        return subprocess.run([*enter, *command], env=environment, capture_output=True).returncode


class Network:
    """`with Network(folder, names) as network:` gives `network[name]`, and `network.switch`."""

    def __init__(self, folder, names):
        self.folder, self._names = folder, names
        self.hosts_file = folder / "hosts"

    def __enter__(self):
        with ExitStack() as self.cleanup:
            self.switch = Host("switch", "10.77.0.1", self)
            with self.switch.entered():
                _ip("link add lan type bridge", "addr add 10.77.0.1/24 dev lan", "link set lan up")
            self._hosts = {name: self._plug(name, n) for n, name in enumerate(self._names, 2)}
            names = [f"{host.address} {name}" for name, host in self._hosts.items()]
            self.hosts_file.write_text("\n".join(["127.0.0.1 localhost", *names, ""]))
            self.cleanup = self.cleanup.pop_all()
        return self

    def __exit__(self, *_):
        self.cleanup.close()

    def __getitem__(self, name):
        return self._hosts[name]

    def _plug(self, name, number):
        host = Host(name, f"10.77.0.{number}", self)
        there = f"/proc/{os.getpid()}/fd/{host.namespace}"
        with self.switch.entered():
            _ip(f"link add port{number} type veth peer name eth0 netns {there}")
            _ip(f"link set port{number} master lan up")
        with host.entered():
            _ip(f"addr add {host.address}/24 dev eth0", "link set eth0 up")
        return host


@contextmanager
def _returning():
    home = os.open(_OWN_NETWORK, os.O_RDONLY)
    try:
        yield
    finally:
        if os.stat(_OWN_NETWORK).st_ino != os.fstat(home).st_ino:  # noqa: PTH116
            _enter(home)
        os.close(home)


def _enter(namespace):
    if _libc.setns(namespace, _CLONE_NEWNET):
        raise OSError(ctypes.get_errno(), "cannot enter the network namespace")


def _ip(*commands):
    subprocess.run([require("ip"), "-batch", "-"], input="\n".join(commands), text=True, check=True)
