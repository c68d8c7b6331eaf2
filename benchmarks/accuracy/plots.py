"""Error against runs, for each criterion."""

import numpy as np

from benchmarks.accuracy.problems import RESULTS

PLOT = RESULTS / "criteria.png"
STYLES = {"lsi": "o-", "lsi-joint": "d-.", "sur": "s--", "u": "^:"}


def plot_criteria(found):
    """`found` is {problem: {criterion: records}}."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(3.1 * len(found), 3.2), layout="constrained")
    panels = figure.subplots(1, len(found), squeeze=False)[0]
    for axes, (name, by_criterion) in zip(panels, found.items(), strict=True):
        for criterion, records in by_criterion.items():
            runs, masses = np.median([record["curve"] for record in records], axis=0).T
            axes.semilogy(runs, 100 * masses, STYLES[criterion], label=criterion, markersize=3.5)
        axes.set(title=name, xlabel="runs")
        axes.grid(alpha=0.3)
        axes.xaxis.get_major_locator().set_params(integer=True)
    panels[0].set_ylabel("misclassified mass, % of Pf (median)")
    panels[0].legend(frameon=False)
    figure.savefig(PLOT, dpi=100)
