"""Why the design fails: its failure regions, and how much each input matters."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from limen.present.display import Block, Cell, Display, Fact, Facts, Figure, Table, interval, joined
from limen.present.figures import parts
from limen.present.view import StudyView, with_unit
from limen.present.wording import count, given
from limen.questions._fields import Design, LimitStateName
from limen.questions._question import Question, Section
from limen.questions.threshold_curve import target_facts
from limen.results.answers import InputSensitivity, MemberSensitivity, Sensitivity, ValueSensitivity
from limen_syntax.documents import Document

if TYPE_CHECKING:
    from limen.planner.planner import Planner

_MOST_BARS = 20
_SCATTER = "(the scatter)"
# A limit state's section of the report takes seconds, and says nothing of one that cannot fail.
_MOST_REVIEWED, _LEAST_REVIEWED = 6, 1e-15


class SensitivityRequest(Document):
    limit_state: LimitStateName = None
    design: Design = None


class SensitivityQuestion(Question[SensitivityRequest, Sensitivity]):
    """The failure regions, and how much each input matters."""

    request, answer = SensitivityRequest, Sensitivity
    heading, position = "Why does it fail?", 30
    figure_names = ("importance",)

    def compute(self, planner: "Planner", request: SensitivityRequest) -> Sensitivity:
        return planner.sensitivity(request.limit_state, request.design)

    def blocks(
        self, answer: Sensitivity, request: SensitivityRequest, study: StudyView
    ) -> list[Block]:
        by_value = [_by_value(name, values) for name, values in answer.by_value.items()]
        if not answer.regions:
            return [*by_value]
        members = [_members(answer.members)] if answer.members else []
        importances = _importances(answer), _what_to_find_out(answer.inputs)
        return [*members, *importances, *_for_design_codes(answer, study), *by_value]

    def figures(
        self, answer: Sensitivity, request: SensitivityRequest, study: StudyView
    ) -> list[Figure]:
        return [_importance_bars(answer)]

    def display(
        self, answer: Sensitivity, request: SensitivityRequest, study: StudyView
    ) -> Display:
        """The table has its own bars, and the study's warnings stand beside its result."""
        known = {warning.code for warning in study.result.warnings}
        news = [warning for warning in answer.warnings if warning.code not in known]
        return Display([], self.blocks(answer, request, study), news)

    def sections(self, study: StudyView) -> Iterator[Section]:
        yield from super().sections(study)
        stated = study.definition.get("limit_states", {})
        named = {n: e for n, e in (study.result.limit_states or {}).items() if n in stated}
        for name in sorted(named, key=lambda n: -named[n].estimate.probability)[:_MOST_REVIEWED]:
            if named[name].estimate.probability <= _LEAST_REVIEWED:
                continue
            own: Sensitivity = study.ask(self.name, limit_state=name)
            blocks = _for_design_codes(own, study) if own.regions else []
            if blocks and named[name].verdict:
                blocks += target_facts(study.ask("threshold_curve", limit_state=name))
            yield Section(f"Limit state {name}", Display(blocks=blocks))


def _importances(answer: Sensitivity) -> Table:
    rows: list[list[Cell]] = [
        [
            each.name,
            ("share", each.importance),
            ("scientific", each.d_probability_d_mean),
            ("scientific", each.d_probability_d_std),
        ]
        for each in answer.inputs
    ]
    if (share := answer.scatter_importance) is not None:
        rows.append([_SCATTER, ("share", share), ("scientific", None), ("scientific", None)])
    columns = ["Input", "Importance", "dPf/dmean", "dPf/dstd"]
    has_derivatives = any(each.d_probability_d_mean is not None for each in answer.inputs)
    note = (
        "The derivatives say how the failure probability Pf moves with an input's mean and its "
        "standard deviation."
    )
    return _filled(Table("Importance of the inputs", columns, rows, note * has_derivatives))


def _filled(table: Table) -> Table:
    """Without the columns in which no row has a value."""
    kept = [
        index
        for index, cells in enumerate(zip(*table.rows, strict=True))
        if any(isinstance(cell, str) or cell[1] is not None for cell in cells)
    ]
    rows = [[row[index] for index in kept] for row in table.rows]
    return replace(table, columns=[table.columns[index] for index in kept], rows=rows)


def _members(members: list[MemberSensitivity]) -> Table:
    shown = members[:_MOST_BARS]
    rows: list[list[Cell]] = [
        [
            each.output,
            each.label,
            ("percent", each.share),
            ("probability", each.estimate.probability),
            interval(each.estimate),
        ]
        for each in shown
    ]
    note = (
        "Entries that fail together share that failure equally. "
        f"Those shown hold {sum(each.share for each in shown):.0%} of Pf."
    )
    columns = ["Output", "Entry", "Share", "Its own Pf", "95% interval"]
    return Table("The entries that fail", columns, rows, note, keys=2)


def _what_to_find_out(inputs: list[InputSensitivity]) -> Table:
    columns = ["Input", "First-order index", "Total index", "Value of information"]
    rows: list[list[Cell]] = [
        [
            each.name,
            ("rough", each.first_order),
            ("rough", each.total),
            ("padded", each.value_of_information),
        ]
        for each in inputs
    ]
    has_costs = any(each.value_of_information is not None for each in inputs)
    advice = "its value of information" if has_costs else "the first-order index, or state costs"
    note = (
        "These are Sobol's indices of failure. Where failure is rare, all first-order ones are "
        f"small. To choose what to measure, rank by {advice}."
    )
    if any(each.total is not None for each in inputs):
        note += " Most totals are then large, and an input whose total is near 0 can be fixed."
    return _filled(Table("What to find out next", columns, rows, note))


def _by_value(name: str, values: list[ValueSensitivity]) -> Table:
    rows: list[list[Cell]] = [
        [
            given(each.value),
            ("percent", each.share),
            ("probability", each.estimate.probability),
            interval(each.estimate),
            ("probability", each.probability),
            ("number", each.runs),
        ]
        for each in values
    ]
    columns = [name, "Share of Pf", "Pf given it", "95% interval", "Its probability", "Runs"]
    untried = sum(each.runs == 0 for each in values)
    note = f"No run was made at {count(untried, 'value')}." if untried else ""
    return Table(f"By the value of {name}", columns, rows, note)


def _for_design_codes(answer: Sensitivity, study: StudyView) -> list[Block]:
    """What a design code asks for: the design points, their partial factors, FORM and SORM."""
    blocks: list[Block] = [_regions(answer, study)]
    if coded := [each for each in answer.inputs if each.alpha is not None]:
        blocks.append(_design_values(coded, study.definition))
    approximations = [
        Fact(
            label, ("probability", it.probability), joined("β = ", ("index", it.reliability_index))
        )
        for label, it in (("FORM", answer.form), ("SORM", answer.sorm))
        if it
    ]
    if approximations:
        note = "Both are worked out on the surrogate, for comparison. The estimate needs neither."
        blocks.append(Facts(approximations, note))
    return blocks


def _regions(answer: Sensitivity, study: StudyView) -> Block:
    varying = [name for name, each in study.definition["inputs"].items() if isinstance(each, dict)]
    points: list[Cell] = [
        ("point", {name: region.point[name] for name in varying if name in region.point})
        for region in answer.regions
    ]
    if study.definition.get("given"):
        note = "With evidence, Limen does not tell separate failure regions apart."
        return Facts([Fact("Mean of the failing points", points[0])], note)
    rows: list[list[Cell]] = [
        [
            f"{number}: {region.limit_state}" if region.limit_state else str(number),
            ("percent", region.share),
            ("index", region.distance),
            points[number - 1],
        ]
        for number, region in enumerate(answer.regions, start=1)
    ]
    note = (
        f"The design fails in {count(len(rows), 'region')}. "
        "A distance is in standard deviations from the median inputs."
    )
    columns = ["Region", "Share", "Distance", "Most probable point"]
    return Table("Failure regions", columns, rows, note)


def _design_values(inputs: list[InputSensitivity], definition: Mapping[str, Any]) -> Table:
    rows: list[list[Cell]] = [
        [
            with_unit(each.name, definition),
            ("signed", each.alpha),
            ("padded", each.design_value),
            ("padded", each.characteristic_value),
            ("percent", each.characteristic_quantile),
            ("index", each.partial_factor),
        ]
        for each in inputs
    ]
    place = "mean of the failing points" if definition.get("given") else "most probable point"
    note = f"At the {place}. As in EN 1990, α is positive for a resistance."
    columns = ["Input", "α", "Design value", "Characteristic", "Its quantile", "Partial factor"]
    return Table("Design values", columns, rows, note)


def _importance_bars(answer: Sensitivity) -> Figure:
    shown = {each.name: each.importance for each in answer.inputs[:_MOST_BARS]}
    if answer.scatter_importance is not None:
        shown[_SCATTER] = answer.scatter_importance
    bars = {
        "type": "bar",
        "x": list(shown.values())[::-1],
        "y": list(shown)[::-1],
        "orientation": "h",
        "marker": {"color": parts.colour("accent")},
        "showlegend": False,
    }
    layout = {"xaxis": parts.axis("Importance", tickformat=".0%"), "yaxis": parts.axis("")}
    return Figure(
        "importance", "Which inputs matter", "Each input's importance", "", [bars], layout
    )


QUESTION = SensitivityQuestion()
