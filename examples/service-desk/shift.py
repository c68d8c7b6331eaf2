"""One desk serves 200 jobs, in SimPy. The mean wait differs from run to run at the same rates."""

import numpy as np
import simpy

JOBS = 200


def simulate(arrivals, service, run_seed):
    """`arrivals` and `service` are jobs a minute. The wait is in minutes."""
    rng, world, waits = np.random.default_rng(run_seed), simpy.Environment(), []
    desk = simpy.Resource(world)

    def job(duration):
        came = world.now
        with desk.request() as turn:
            yield turn
            waits.append(world.now - came)
            yield world.timeout(duration)

    def source():
        for _ in range(JOBS):
            world.process(job(rng.exponential(1 / service)))
            yield world.timeout(rng.exponential(1 / arrivals))

    world.process(source())
    world.run()
    return {"wait": float(np.mean(waits))}
