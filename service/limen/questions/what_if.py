"""The estimate for a changed study."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from pydantic import Field, field_validator

from limen.present import wording
from limen.present.display import Block, Cell, Fact, Facts, interval, probability_fact
from limen.present.view import StudyView
from limen.questions._fields import Design
from limen.questions._question import Question
from limen.results.answers import Reading, WhatIf
from limen.study import Input
from limen.study.correlations import Correlation
from limen.study.evidence import Evidence
from limen.study.from_scipy import plain_distribution
from limen.study.limits import MAX_CORRELATIONS, MAX_INPUTS
from limen.study.outcomes import NoValue, Scatter
from limen_syntax.documents import Document, Name, Text

if TYPE_CHECKING:
    from limen.planner.planner import Planner


class WhatIfRequest(Document):
    failure: Text | None = None
    inputs: dict[Name, Input] | None = Field(None, max_length=MAX_INPUTS)
    """The distributions that change."""
    no_value: NoValue | None = None
    design: Design = None
    scatter: Scatter | None = None
    given: Evidence | None = None
    """In place of the study's own, as `correlations` are."""
    correlations: list[Correlation] | None = Field(
        None, max_length=MAX_CORRELATIONS, fail_fast=True
    )

    @field_validator("inputs", mode="before")
    @classmethod
    def _few_enough(cls, inputs: Any) -> Any:
        # Pydantic tests a mapping's length only after it has built every distribution in it.
        if isinstance(inputs, dict) and len(inputs) > MAX_INPUTS:
            raise ValueError(f"may hold at most {MAX_INPUTS} inputs")
        return inputs


class WhatIfQuestion(Question[WhatIfRequest, WhatIf]):
    """The estimate under another threshold, other distributions or `no_value`, or at a design."""

    request, answer = WhatIfRequest, WhatIf
    method = "POST"

    def as_json(self, arguments: Mapping[str, Any]) -> dict[str, Any]:
        if isinstance(inputs := arguments.get("inputs"), Mapping):
            plain = {name: plain_distribution(each) for name, each in inputs.items()}
            arguments = {**arguments, "inputs": plain}
        return super().as_json(arguments)

    def compute(self, planner: "Planner", request: WhatIfRequest) -> WhatIf:
        return planner.what_if(**dict(request))

    def blocks(self, answer: WhatIf, request: WhatIfRequest, study: StudyView) -> list[Block]:
        estimate, facts = answer.estimate, []
        if not estimate.readings:
            facts += [
                Fact("Failure probability", ("probability", estimate.probability)),
                Fact("95% interval", interval(estimate)),
                Fact("Reliability index", ("index", estimate.reliability_index)),
            ]
        named = {name: each.estimate.model_dump() for name, each in answer.limit_states.items()}
        facts += [
            probability_fact(label, Reading.model_validate(each))
            for label, each in wording.beside(estimate.model_dump(), named)
        ]
        given: dict[str, Cell] = {
            "Design": ("point", answer.design),
            "Cost": ("precise", answer.cost),
            "Verdict": ("verdict", answer.verdict),
        }
        facts += [Fact(label, cell) for label, cell in given.items() if cell[1] is not None]
        return [Facts(facts, _comparison(answer, study))]


def _comparison(answer: WhatIf, study: StudyView) -> str:
    own = study.result.estimate
    if own is None or own.probability == 0 or own.readings or answer.estimate.readings:
        return ""
    ratio = answer.estimate.probability / own.probability
    return f"That is {ratio:.2g} times the study's own estimate."


QUESTION = WhatIfQuestion()
