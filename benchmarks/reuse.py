"""The runs of a second study of the beam, with its mean load 10% higher and `reuse: all`."""

import tempfile
from pathlib import Path

import limen
from limen_simulators.beam import peak_deflection

SEEDS = range(5)
BEAM = Path(__file__).parents[1] / "examples" / "clamped-beam.yaml"


def simulate(length, height, density, modulus, poisson, load):
    return {"deflection": peak_deflection(length, height, density, modulus, poisson, load)}


def beam(seed, factor=1.0, **fields):
    """The example, with its model in this process, which spares a process for each run."""
    study = limen.Study.load(BEAM).model_dump(exclude_unset=True)
    study["inputs"]["load"]["mean"] *= factor
    return limen.Study(**study | {"simulator": simulate, "scatter": "none", "seed": seed} | fields)


def both(seed, folder):
    first = limen.run(beam(seed), data_dir=folder, progress=False)
    return first, limen.run(beam(seed, 1.1, reuse="all"), data_dir=folder, progress=False)


if __name__ == "__main__":
    for seed in SEEDS:
        with tempfile.TemporaryDirectory() as folder:
            first, second = both(seed, folder)
        low, high = second.estimate.interval
        print(
            f"seed {seed}: {len(first.runs)} runs, then {len(second.runs)} new ones; "
            f"{second.stop_reason}, Pf from {low:.3e} to {high:.3e}",
            flush=True,
        )
