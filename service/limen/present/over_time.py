"""Pf over time as a figure and a table, and the service life in words."""

from limen.present.display import Block, Cell, Fact, Facts, Figure, Table, interval
from limen.present.figures import parts
from limen.present.notation import number
from limen.results.arrays import OverTime, ServiceLife

_MOST_ROWS = 11
# The axis reaches so far below the last Pf, or the target.
_DEPTH = 1e-5


def service_life_text(life: ServiceLife, end: float) -> tuple[str, str]:
    """The life and its interval. `end` is the last time of the histories."""
    earliest, latest = life.interval
    own = f"beyond {number(end)}" if life.time is None else number(life.time, 3)
    if latest is None:
        return own, f"95%: at least {number(earliest)}"
    return own, f"95%: {number(earliest)} to {number(latest)}"


def service_life_facts(answer: OverTime, axis: str) -> list[Block]:
    """Nothing, for a study with no target."""
    if answer.service_life is None:
        return []
    life = service_life_text(answer.service_life, answer.items[-1].time)
    return [Facts([Fact(f"Service life, by {axis}", *life)], "It ends when Pf reaches the target.")]


def over_time_table(answer: OverTime, axis: str) -> Table:
    """At even steps of the times, and the last."""
    step = max(-(-(len(answer.items) - 1) // (_MOST_ROWS - 1)), 1)
    rows: list[list[Cell]] = [
        [
            number(each.time),
            ("probability", each.estimate.probability),
            interval(each.estimate),
            ("scientific", each.hazard),
        ]
        for each in [*answer.items[:-1:step], answer.items[-1]]
    ]
    note = "The hazard is the rate of first failures among those that have lasted so long."
    return Table("Pf over time", [axis, "Pf by then", "95% interval", "Hazard"], rows, note)


def over_time_figure(answer: OverTime, axis: str) -> Figure:
    """The estimate in its band, with the target."""
    times, estimates = [i.time for i in answer.items], [i.estimate for i in answer.items]
    marks = [estimates[-1].interval[1] or 1.0, *filter(None, [answer.target])]
    least = min((each.probability for each in estimates if each.probability), default=min(marks))
    low, high = min(max(least, _DEPTH * min(marks)), *marks) / 2, min(2 * max(marks), 1.0)
    text = [parts.estimate_tooltip(i.estimate, f"by {axis} {number(i.time)}") for i in answer.items]
    traces = [
        parts.interval_band(times, estimates, low),
        parts.estimate_line(times, estimates, text=text, mode="lines"),
    ]
    if answer.target:
        look = parts.stroke("ink", 1, "dash")
        traces.append(parts.line("Target", [times[0], times[-1]], [answer.target] * 2, look))
    return Figure(
        name="over-time",
        title="Pf over time",
        label=f"The failure probability against {axis}",
        caption="How likely failure is at or before each time, from the runs already made.",
        traces=traces,
        layout={
            "xaxis": parts.axis(axis, showgrid=False),
            "yaxis": parts.probability_axis(low, high),
        },
    )
