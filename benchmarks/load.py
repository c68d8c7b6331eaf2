"""How quickly polls are answered: with 20 studies running, and with 1,000 stored."""

import argparse
import asyncio
import os
import tempfile
import time
from contextlib import ExitStack, closing
from pathlib import Path

import httpx
import numpy as np

from benchmarks import timed_models
from benchmarks.timed_server import warm_server
from limen import Study
from limen.store import commands, migrations
from limen.store.database import Database, default_url
from limen.store.progress import Findings, PlanRecorder
from tests.support.server import without_cluster
from tests.support.studies import linear, planned, to_budget

STUDIES, CLIENTS, SLOTS = 20, 50, 8
STORED = (10, 1000)
RUNS_OF_A_STORED_STUDY = 40


async def poll(url, study, start, seconds, latencies, failures):
    """As the dashboard does: the result and the changed evaluations, once a second."""
    async with httpx.AsyncClient(
        base_url=f"{url}/api/v1/studies", verify=False, trust_env=False
    ) as http:
        cursor = 0
        for second in range(seconds):
            await asyncio.sleep(start + second - time.monotonic())
            for path in (f"/{study}", f"/{study}/evaluations?after={cursor}"):
                clock = time.perf_counter()
                try:
                    cursor = (await http.get(path)).raise_for_status().json().get("next", cursor)
                except httpx.HTTPError as error:
                    failures.append(error)
                latencies.append(time.perf_counter() - clock)


async def crowd(title, url, studies, seconds):
    latencies, failures, start = [], [], time.monotonic() + 2
    await asyncio.gather(
        *(
            poll(url, studies[i % STUDIES], start + i / CLIENTS, seconds, latencies, failures)
            for i in range(CLIENTS)
        )
    )
    middle, tail = 1000 * np.percentile(latencies, [50, 99])
    print(
        f"{title}: {len(latencies)} requests, {len(failures)} failed, median {middle:.1f} ms, "
        f"99th percentile {tail:.1f} ms (load average {os.getloadavg()[0]:.1f})"
    )


def under_load(seconds):
    with warm_server(SLOTS) as server:
        client = server.client
        fields = [{"seed": seed, "stop": to_budget(200)} for seed in range(STUDIES)]
        studies = [client.submit(timed_models.study("four_branch", 0.5, **f)).id for f in fields]
        asyncio.run(crowd(f"{STUDIES} studies running", server.url, studies, seconds))
        results = [client.get(study) for study in studies]
        runs = sorted(result.evaluations.succeeded for result in results)
        memory = server.processes("limen.driver")[0].memory_info().rss / 2**20
        states = {result.state for result in results}
        print(f"states {states}, {runs[0]} to {runs[-1]} runs each, driver {memory:.0f} MiB")
        for study in studies:
            client.cancel(study)
        asyncio.run(crowd("idle", server.url, studies, seconds))


def fill(data_dir, count):
    """Store `count` finished studies, and return the id of the middle one."""
    data_dir.mkdir(parents=True)
    study, (points, estimate) = Study(**linear()), planned(linear())
    with closing(Database(default_url(data_dir))) as database:
        migrations.upgrade(database)
        ids = [commands.submit(database, study, b"", "gone") for _ in range(count)]
        for study_id in ids:
            recorder = PlanRecorder(database, study_id, "gone", 0)
            recorder.add_points(points[:1] * RUNS_OF_A_STORED_STUDY, 1, 1)
            recorder.finish("converged", Findings(estimate, []), None)
    return ids[count // 2]


def with_many_stored():
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        ids = [fill(folder / str(count) / "data", count) for count in STORED]
        servers = [stack.enter_context(without_cluster(folder / str(count))) for count in STORED]
        print(f"with {STORED[0]} studies stored, then with {STORED[1]}:")
        for path in ("/studies/{}", "/studies/{}/evaluations", "/studies?limit=10", "/studies"):
            pairs = list(zip(servers, ids, strict=True))
            times = [
                [s.http.get(path.format(i)).raise_for_status().elapsed for s, i in pairs]
                for _ in range(300)
            ]
            few, many = (1000 * median.total_seconds() for median in np.median(times, axis=0))
            print(f"GET {path}: {few:.2f} ms, then {many:.2f} ms; ratio {many / few:.2f}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=int, default=60)
    under_load(parser.parse_args().seconds)
    with_many_stored()
