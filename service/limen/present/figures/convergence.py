"""The failure probability and its interval against the number of runs."""

from collections.abc import Sequence

from limen.present.display import Figure
from limen.present.figures import parts
from limen.present.notation import number
from limen.present.wording import count
from limen.results.answers import Estimate, Reading
from limen.results.documents import Round

# Early intervals span decades. Shown whole, they would flatten the late ones, which matter.
_SHOWN_FACTOR = 5


def convergence(
    steps: Sequence[tuple[Round, Estimate | Reading]],
    tolerance: float,
    targets: Sequence[float],
    limit_state: str | None = None,
) -> Figure:
    """The figure of each round's estimate.

    Args:
        steps: The rounds that have an estimate, each with it.
        tolerance: The study's, or zero if it stops on its verdict.
        targets: Probabilities to draw a line at.
        limit_state: Whose estimates they are, if not the system's.
    """
    runs, estimates = [each.evaluations for each, _ in steps], [each for _, each in steps]
    ends = [*_shown_range(estimates), *targets]
    low, high = min(ends), max(ends)
    text = [
        parts.estimate_tooltip(estimate, f"Round {each.round}, {count(each.evaluations, 'run')}")
        for each, estimate in steps
    ]
    room = max(0.04 * (runs[-1] - runs[0]), 1)
    span = [runs[0] - room, runs[-1] + room]
    whole_ticks = {"dtick": 1} if span[1] - span[0] < 8 else {}
    whose = f"This is limit state {limit_state}. " if limit_state else ""
    return Figure(
        name="convergence",
        title="Convergence",
        label="The failure probability and its 95% interval against the number of runs",
        caption=whose + _caption(estimates[-1], tolerance),
        traces=[
            parts.interval_band(runs, estimates, low),
            parts.estimate_line(runs, estimates, text=text, marker={"size": 6}),
            _interval_bar(runs[-1], estimates[-1], low),
            *(parts.line("Target", span, [p, p], parts.stroke("ink", 1, "dash")) for p in targets),
        ],
        layout={
            "xaxis": parts.axis("Runs", range=span, showgrid=False, **whole_ticks),
            "yaxis": parts.probability_axis(low, high),
        },
        frame=limit_state or "",
    )


def _shown_range(estimates: Sequence[Estimate | Reading]) -> tuple[float, float]:
    lower, upper = estimates[-1].interval
    centre = estimates[-1].probability or upper or 1
    ends = [end for each in estimates for end in each.interval]
    low, high = max(min(ends), centre / _SHOWN_FACTOR), min(max(ends), centre * _SHOWN_FACTOR)
    return min(low, max(lower, centre / 1000)), max(high, upper, centre)


def _interval_bar(runs: int, estimate: Estimate | Reading, floor: float) -> parts.Trace:
    """After one round the band has no width, so the latest interval is also a bar."""
    ends = [max(end, floor / 1000) for end in estimate.interval]
    look = {"color": parts.colour("accent"), "width": 1.5}
    caps = {"mode": "lines+markers", "marker": {"symbol": "line-ew", "size": 8, "line": look}}
    return parts.line("Latest interval", [runs, runs], ends, look) | caps | {"showlegend": False}


def _caption(estimate: Estimate | Reading, tolerance: float) -> str:
    chance, (low, high) = estimate.probability, estimate.interval
    if chance == 0:
        return "The estimate is zero, so only the interval's upper end can be drawn."
    half_width = number(100 * max(chance - low, high - chance) / chance, 2)
    aim = f"; the tolerance is {number(100 * tolerance)}%" if tolerance else ""
    return f"The latest interval's half-width is {half_width}% of the estimate{aim}."
