"""A synchronous study with runs of 2 s, beside the same batches sent as bare Ray tasks."""

import json
import os
import shutil
import subprocess
import sys

from benchmarks import timed_models
from benchmarks.timed_server import warm_server
from limen_workers.environment import embedded_environment
from limen_workers.scratch import make_ray_folder

SLOTS, SECONDS = 4, 2
BARE_RAY = f"""
import json, os, sys, time, ray
ray.init("local", num_cpus={SLOTS}, include_dashboard=False, object_store_memory=2**27,
         _temp_dir=os.getcwd(), logging_level="ERROR")

@ray.remote
def run():
    time.sleep({SECONDS})

def seconds(batches):
    started = time.perf_counter()
    for size in batches:
        ray.get([run.remote() for _ in range(size)])
    return time.perf_counter() - started

seconds([2 * {SLOTS}])
print(json.dumps([seconds(batches) for batches in json.load(sys.stdin)]))
"""


def bare_seconds(studies):
    scratch = make_ray_folder()
    try:
        options = {"cwd": scratch, "env": embedded_environment(scratch), "text": True}
        command = [sys.executable, "-c", BARE_RAY]
        return json.loads(subprocess.check_output(command, input=json.dumps(studies), **options))
    finally:
        shutil.rmtree(scratch, ignore_errors=True)


def main():
    with warm_server(SLOTS) as server:
        client = server.client
        studies = [timed_models.study(name, SECONDS) for name in timed_models.INPUTS]
        results = [client.wait(client.submit(study).id) for study in studies]
        rounds = [client.rounds(result.id) for result in results]
    bare = bare_seconds([[len(item.evaluation_ids) for item in items] for items in rounds])
    for name, result, items, theirs in zip(timed_models.INPUTS, results, rounds, bare, strict=True):
        ours = (result.updated_at - result.created_at).total_seconds()
        fitting = sum(item.inference_seconds for item in items)
        print(
            f"{name}: {items[-1].evaluations} runs in {len(items)} rounds, {ours:.1f} s of which "
            f"{fitting:.1f} s fitting; bare Ray {theirs:.1f} s; ratio {ours / theirs:.3f}"
        )
    print(f"load average: {os.getloadavg()[1]:.1f}")


if __name__ == "__main__":
    main()
