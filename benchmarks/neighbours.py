"""How much four of the heaviest studies slow a light one and a what-if, and how soon they stop."""

import os
import statistics
import tempfile
import time
from collections.abc import Callable
from contextlib import suppress

import psutil

from tests.support.heavy import many_comparisons, many_inputs, wide_batch
from tests.support.server import Server
from tests.support.studies import linear, to_budget
from tests.support.waiting import until

REPEATS = 5
WIDEST = {"batch_size": 1000}
HEAVY = {
    "a batch of 1,000": wide_batch(),
    "64 comparisons": many_comparisons(design=WIDEST),
    "64 comparisons, in batches of 4": many_comparisons(),
    "200 inputs": many_inputs(design=WIDEST, stop=to_budget(10_000)),
}


def median_seconds(work: Callable[[int], object]) -> float:
    times = []
    for number in range(REPEATS):
        clock = time.perf_counter()
        work(number)
        times.append(time.perf_counter() - clock)
    return statistics.median(times)


def light_work(server: Server) -> tuple[float, float]:
    """Seconds for a light study, and for a what-if about one."""
    ids: list[str] = []

    def study(_: int) -> None:
        ids.append(server.client.submit(linear()).id)
        while server.client.get(ids[-1]).state != "finished":
            time.sleep(0.02)

    return median_seconds(study), median_seconds(lambda n: server.client.what_if(ids[n], "g < 0.3"))


def planning_seconds(server: Server) -> dict[int, float]:
    seconds = {}
    for process in server.processes("limen.driver.planning"):
        with suppress(psutil.Error):
            seconds[process.pid] = sum(process.cpu_times()[:2])
    return seconds


def measure() -> None:
    with tempfile.TemporaryDirectory() as folder, Server(folder, "--executor", "local") as server:
        client = server.client
        client.what_if(server.finish(linear()).id, "g < 0.1")
        before = light_work(server)
        heavy = [client.submit(study).id for study in HEAVY.values()]
        until(lambda: all(client.get(s).evaluations.succeeded for s in heavy), seconds=600)
        time.sleep(20)
        beside = light_work(server)
        print("the heavy studies are", [client.get(study).state for study in heavy])
        for study in heavy:
            client.delete(study)
        deleted = time.perf_counter()
        while len(planning_seconds(server)) > 1:
            time.sleep(0.01)
        print(f"their processes are gone {time.perf_counter() - deleted:.2f} s after the delete")
        after = light_work(server)
    for index, name in enumerate(("a light study", "a what-if")):
        # The quicker of the two, so that other work on the machine cannot flatter the ratio.
        alone = min(before[index], after[index])
        times = ", ".join(f"{each[index]:.2f} s" for each in (before, beside, after))
        print(f"{name} before, beside and after: {times}; ratio {beside[index] / alone:.2f}")
    print(f"load average: {os.getloadavg()[0]:.1f}")


if __name__ == "__main__":
    measure()
