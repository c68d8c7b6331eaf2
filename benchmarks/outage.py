"""A solver that is out for a minute in mid-study, with no rule that says so."""

import tempfile
import time
from pathlib import Path

from tests.support.server import Server
from tests.support.studies import Signals, outcome, planned, register_simulators, to_budget

SECONDS, BUDGET = 60, 32


def main():
    with tempfile.TemporaryDirectory() as temporary:
        folder = Path(temporary)
        simulators = register_simulators(folder / "simulators")
        with Server(folder, "--workers", 4, "--simulators", simulators) as server:
            started = {}
            for kind in ("synchronous", "asynchronous"):
                signals, design = Signals(folder), {"asynchronous": kind == "asynchronous"}
                study = signals.study("licensed", design=design, stop=to_budget(BUDGET))
                started[kind] = signals, study, server.client.submit(study).id
                signals.until_started(13)
            time.sleep(SECONDS)
            for signals, _, _ in started.values():
                signals.let_through("back")
            for kind, (signals, study, study_id) in started.items():
                counts = server.client.wait(study_id).evaluations
                print(f"{kind}: {counts}; {len(signals.words('starts'))} starts")
                if kind == "synchronous":
                    print("  as without it:", outcome(server.client, study_id) == planned(study))


if __name__ == "__main__":
    main()
