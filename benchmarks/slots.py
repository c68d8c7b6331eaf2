"""How busy 8 slots are when run times are lognormal: asynchronous beside synchronous."""

import argparse
import os
from statistics import median

from benchmarks import timed_models
from benchmarks.timed_server import warm_server
from tests.support.studies import to_budget

SLOTS = 8
MEDIAN_SECONDS, LOG_STD = 3, 0.6
TRUE_PF = 2.2228e-3


def busy_share(spans, end):
    """The share of the slots' time, from the first start to `end`, that simulators used."""
    begin = min(started for started, _ in spans)
    return sum(min(ended, end) - started for started, ended in spans) / (SLOTS * (end - begin))


def measure(client, asynchronous, **fields):
    design = {"batch_size": SLOTS, "asynchronous": asynchronous}
    study = timed_models.study("four_branch", MEDIAN_SECONDS, LOG_STD, design=design, **fields)
    result = client.wait(client.submit(study).id)
    spans = [
        (run.outputs["started"], run.outputs["ended"]) for run in client.evaluations(result.id)
    ]
    return {
        "busy, whole study": busy_share(spans, result.updated_at.timestamp()),
        "busy, to the last start": busy_share(spans, max(started for started, _ in spans)),
        "runs": len(spans),
        "seconds": (result.updated_at - result.created_at).total_seconds(),
        "error of Pf": abs(result.estimate.probability / TRUE_PF - 1),
    }


def show(title, rows):
    figures = ", ".join(f"{name} {median(row[name] for row in rows):.3g}" for name in rows[0])
    print(f"{title}: {figures} (load average {os.getloadavg()[0]:.1f})", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=3)
    seeds = range(parser.parse_args().seeds)
    with warm_server(SLOTS) as server:
        for mode, asynchronous in (("asynchronous", True), ("synchronous", False)):
            rows = [measure(server.client, asynchronous, seed=seed) for seed in seeds]
            show(f"{mode}, to convergence, median of {len(rows)} seeds", rows)
            show(f"{mode}, 200 runs", [measure(server.client, asynchronous, stop=to_budget(200))])


if __name__ == "__main__":
    main()
