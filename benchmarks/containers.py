"""The compose file's services, run from the built image's files, through a stop and a start.

Run `.ci/image` first. Each service has its own network, processes, /tmp and /data, as it would in
a container. The clamped beam runs on two workers, whose solvers' cores are sampled.
"""

import os
import time
from collections import Counter
from contextlib import suppress

import psutil

from limen import Client, ServerError, Study
from limen.results.documents import ENDED
from tests.support.compose import CONTAINERS, ROOT, SECRETS, composed, image_environment, services
from tests.support.server import descendants
from tests.support.waiting import until

IMAGE = ROOT / ".image"
# The service is process 1, under the image's user.
_ENTER = """
image=$1 data=$2 simulators=$3; shift 3
mkdir -p "$image/simulators" "$data" && touch "$image/etc/hosts" && chown 1000 "$data" &&
mount -t proc proc "$image/proc" && mount --rbind /dev "$image/dev" &&
mount --rbind /sys "$image/sys" && mount -t tmpfs tmpfs "$image/dev/shm" &&
mount -t tmpfs tmpfs "$image/tmp" && mount --bind /etc/hosts "$image/etc/hosts" &&
mount --bind "$data" "$image/data" && mount --bind "$simulators" "$image/simulators" &&
exec chroot --userspec=1000:1000 "$image" env --chdir=/data "$@"
"""
_ENVIRONMENT = {"PATH": "/usr/local/bin:/usr/bin:/usr/sbin:/bin", "HOME": "/home/limen"}
_PATIENCE_SECONDS = 600
_WORKERS = ("worker1", "worker2")


def start(stack, name):
    service = services()[CONTAINERS[name]]
    folders = [IMAGE, stack.volumes / name, stack.volumes / "simulators"]
    command = ["unshare", "--pid", "--mount", "--kill-child", "sh", "-c", _ENTER, "enter", *folders]
    environment = _ENVIRONMENT | image_environment() | service["environment"]
    return stack.network[name].start([*command, *service["command"]], environment)


def stop(container):
    """As `docker stop` does. Give the seconds that it took."""
    began = time.monotonic()
    descendants(container.pid, "/usr/local/bin/limen")[0].terminate()
    container.wait(_PATIENCE_SECONDS)
    return time.monotonic() - began


def core_at_work(container):
    """The core of its solver, if that is running now. A solver is the fork of a supervisor."""
    for process in descendants(container.pid, "limen_workers.launcher"):
        with suppress(psutil.Error):
            if "/runs/" in process.cwd() and process.status() == psutil.STATUS_RUNNING:
                return process.cpu_num()
    return None


def slots(client):
    with suppress(ServerError):
        return client.cluster().slots


def main():
    os.environ["no_proxy"] = "*"
    with composed() as stack:
        containers = {name: start(stack, name) for name in CONTAINERS}
        url = f"http://{stack.network['coordinator'].address}:8000"
        client = Client(url, SECRETS["LIMEN_TOKEN"])
        until(lambda: slots(client) == 2, "both workers", _PATIENCE_SECONDS)
        study = client.submit(Study.load(ROOT / "examples/clamped-beam.yaml")).id
        samples, stops = Counter(), {}
        while (result := client.get(study)).state not in ENDED:
            cores = {core_at_work(containers[name]) for name in _WORKERS}
            if None not in cores:
                samples[len(cores)] += 1
            if not stops and result.evaluations.succeeded >= 8:
                stops = {name: stop(containers[name]) for name in ("worker1", "coordinator")}
                containers |= {name: start(stack, name) for name in stops}
                until(lambda: slots(client) == 2, "both workers again", _PATIENCE_SECONDS)
            time.sleep(0.2)
    print("seconds to stop:", {name: round(seconds, 1) for name, seconds in stops.items()})
    print(f"both solvers at work in {samples.total()} samples, on two cores in {samples[2]}")
    print(result.stop_reason, result.evaluations, f"Pf {result.estimate.probability:.3g}")


if __name__ == "__main__":
    main()
