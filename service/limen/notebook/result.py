"""What `limen.run` returns."""

import os
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from pydantic import PrivateAttr

from limen.files.export import table_rows
from limen.files.frames import frame_rows, is_frame
from limen.notebook.progress import watching
from limen.notebook.shown import as_html, shown
from limen.notebook.venues import Venue
from limen.present import text, wording
from limen.present.display import Fact, Facts
from limen.present.view import StudyView
from limen.questions import question_named, validated
from limen.questions.predict import MAX_POINTS
from limen.results import answers
from limen.results.documents import Evaluation, StudyResult
from limen.results.errors import PlanningError
from limen.store.corrections import CorrectionRequest

if TYPE_CHECKING:
    import pandas
    from plotly.graph_objects import Figure


class RunTable(list[Evaluation]):
    """A study's runs, in order. Each has its `inputs`, `outputs`, `margin` and `state`.

    Examples:
        >>> run = result.runs[0]
        >>> run.outputs["g"] == run.inputs["R"] - run.inputs["S"]
        True
    """

    def to_pandas(self) -> "pandas.DataFrame":
        """The runs as a data frame, with a column for each input and output.

        The columns are those of `limen export`, and another study can take the frame as its
        `observations`. This needs pandas, which Limen does not install.

        Examples:
            >>> frame = result.runs.to_pandas()
            >>> frame[["R", "S", "g"]].shape == (len(result.runs), 3)
            True
        """
        try:
            import pandas
        except ImportError:
            raise ImportError("to_pandas needs pandas: pip install pandas") from None
        names = list(dict.fromkeys(name for run in self for name in run.inputs))
        header, *rows = table_rows(names, [run.model_dump() for run in self])
        return pandas.DataFrame(rows, columns=header)


class Result(StudyResult):
    """A study's result, which can also answer questions about the study.

    It has every field of `StudyResult`, and shows itself as a table in a
    notebook. Only `verify` costs a simulator run. The answers come from a copy of the study, so
    they need neither the data directory nor a coordinator, unless the study ran on a `server`.

    Examples:
        >>> result = limen.run(study)
        >>> result.stop_reason
        'converged'
        >>> low, high = result.estimate.interval
    """

    _study: StudyView = PrivateAttr()
    _venue: Venue | None = PrivateAttr(None)

    @classmethod
    def _of(cls, study: StudyView, venue: Venue | None = None) -> Self:
        """With no `venue`, it can make no runs."""
        made = cls(**dict(study.result))
        made._study, made._venue = study, venue
        return made

    @property
    def runs(self) -> RunTable:
        """Every run of the study, with all its outputs.

        Examples:
            >>> failing = [run for run in result.runs if run.margin < 0]
        """
        return RunTable(
            run.model_copy(update={"outputs": self._study.outputs(run.id)}) if run.arrays else run
            for run in self._study.evaluations
        )

    def question(self, name: str, /, **arguments: Any) -> Any:
        """The answer to any question of the API, by its name and with its arguments.

        Examples:
            >>> result.question("limit-state", x="R", y="S").x_name
            'R'
        """
        asked, answer = question_named(name), self._study.ask(name, **arguments)
        return shown(
            answer, lambda: asked.blocks(answer, asked.read_request(arguments), self._study)
        )

    def predict(self, points: Sequence[Mapping[str, Any]]) -> list[answers.Prediction]:
        """What the surrogate expects at each point.

        Args:
            points: A mapping of the inputs for each point, or a data frame.

        Examples:
            >>> [prediction] = result.predict([{"R": 90, "S": 70}])
            >>> round(prediction.margin)
            20
        """
        rows = frame_rows(points) if is_frame(points) else list(points)
        batches = [rows[start : start + MAX_POINTS] for start in range(0, len(rows), MAX_POINTS)]
        return [item for batch in batches for item in self.question("predict", points=batch).items]

    def sensitivity(
        self, limit_state: str | None = None, design: Mapping[str, Any] | None = None
    ) -> answers.Sensitivity:
        """How much each input matters, and the most probable point of each failure region.

        Args:
            limit_state: One of the study's named limit states. By default, the whole system.
            design: Values for the study's design variables. By default, the best design.

        Examples:
            >>> [each.name for each in result.sensitivity().inputs]
            ['S', 'R']
        """
        return self.question("sensitivity", limit_state=limit_state, design=design)

    def what_if(
        self,
        failure: str | None = None,
        inputs: Mapping[str, Any] | None = None,
        no_value: str | None = None,
        design: Mapping[str, Any] | None = None,
        scatter: str | None = None,
        given: Sequence[Any] | None = None,
        correlations: Sequence[Any] | None = None,
    ) -> answers.WhatIf:
        """The estimate for a changed study. Read its warnings: the runs may say little about it.

        Args:
            failure: Another failure criterion.
            inputs: Other distributions, or fixed values, for some of the inputs.
            no_value: Another meaning for runs with no value: "failure", "safe" or "unknown".
            design: Values for the study's design variables.
            scatter: Another meaning for the scatter between runs: "real" or "numerical".
            given: Evidence, in place of the study's own.
            correlations: Dependence between the inputs, in place of the study's own.

        Examples:
            >>> stricter = result.what_if(failure="g < 5")
            >>> stricter.estimate.probability > result.estimate.probability
            True
        """
        changes = {"failure": failure, "inputs": inputs, "no_value": no_value, "design": design}
        return self.question(
            "what_if", **changes, scatter=scatter, given=given, correlations=correlations
        )

    def threshold_curve(
        self, limit_state: str | None = None, design: Mapping[str, Any] | None = None
    ) -> answers.ThresholdCurve | None:
        """Pf for a range of thresholds. None unless failure compares one quantity with a number.

        Args:
            limit_state: One of the study's named limit states. By default, the whole system.
            design: Values for the study's design variables. By default, the best design.

        Examples:
            >>> result.threshold_curve().quantity
            'g'
        """
        return self.question("threshold_curve", limit_state=limit_state, design=design)

    def verify(
        self,
        evaluations: int = 100,
        design: Mapping[str, Any] | None = None,
        *,
        progress: Callable[[StudyResult], object] | bool | None = None,
    ) -> Self:
        """Check the estimate with more true runs, made where the study's own were.

        This result is brought up to date and returned. If the runs disagree, its verdicts become
        "undecided". After an interrupt, the same call finishes the verification that had begun.

        Args:
            evaluations: How many runs to make.
            design: The design to check, in a study with design variables. By default, the best.
            progress: As for `limen.run`.

        Examples:
            >>> limen.run(study).verify(20).verification.evaluations
            20
        """
        from limen.questions.verification import VerifyRequest

        request = validated(VerifyRequest, {"evaluations": evaluations, "design": design})
        with watching(progress) as watch:
            return self._become(self._own_venue("verify").verify(self.id, request, watch))

    def correct(
        self,
        run: int,
        reason: str,
        *,
        outputs: Mapping[str, Any] | None = None,
        means: str | None = None,
        exclude: bool = False,
        repeat: bool = False,
        progress: Callable[[StudyResult], object] | bool | None = None,
    ) -> Self:
        """Put a run's result right, and go on with the study. The old result stays on record.

        This result is brought up to date and returned. The arguments are those of `Client.correct`.

        Examples:
            >>> mended = limen.run(study).correct(3, "the mesh was too coarse", repeat=True)
            >>> mended.runs[2].corrections[0].kind
            'repeat'
        """
        fields = {"outputs": outputs, "means": means, "exclude": exclude, "repeat": repeat}
        request = validated(CorrectionRequest, fields | {"reason": reason})
        with watching(progress) as watch:
            return self._become(self._own_venue("correct").correct(self.id, run, request, watch))

    def save_archive(self, path: str | os.PathLike[str]) -> Path:
        """Write the whole study to one file, which `limen.load` reads, and return its path.

        Examples:
            >>> limen.load(result.save_archive("study.limen")) == result
            True
        """
        self._own_venue("archive").archive(self.id, Path(path))
        return Path(path)

    def _own_venue(self, verb: str) -> Venue:
        if self._venue is None:
            raise PlanningError(
                "this result is a copy, which has no simulator and no store; "
                f"{verb} the result that limen.run returned"
            )
        return self._venue

    def _become(self, study: StudyView) -> Self:
        self._study = study
        for name, value in study.result:
            setattr(self, name, value)
        return self

    def plot(
        self,
        kind: str | None = None,
        x: str | None = None,
        y: str | None = None,
        design: Mapping[str, Any] | None = None,
    ) -> "Figure":
        """A Plotly figure, which a notebook shows. Elsewhere, use its `show` or `write_html`.

        Args:
            kind: "convergence", "limit-state", "importance", "threshold", "held-out"; for arrays
                "histories" or "over-time"; or, with design variables, "curve" or "design-map". By
                default, those that say most, side by side.
            x: The input across the limit state's picture. By default, the most important.
            y: The input up that picture.
            design: The design that the figure is about. By default, the best one.

        Examples:
            >>> result.plot().write_html("result.html")
            >>> figure = result.plot("limit-state", x="S", y="R")
        """
        from limen.notebook.plots import figure

        return figure(self._study, kind, {"x": x, "y": y, "design": design})

    def save_report(self, path: str | os.PathLike[str]) -> Path:
        """Write the report for a reviewer as one HTML file, and return its path.

        Examples:
            >>> result.save_report("report.html").name
            'report.html'
        """
        Path(path).write_text(self._study.report(), "utf-8")
        return Path(path)

    def __eq__(self, other: object) -> bool:
        """Equal to the plain result of the same study, as a `Client` gives it."""
        return isinstance(other, StudyResult) and dict(self) == dict(other)

    def __str__(self) -> str:
        return "\n".join(text.result_lines(self, self._study.definition))

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(str(self))

    def _repr_html_(self) -> str:
        facts = Facts([Fact(*row) for row in text.result_rows(self)])
        tables = text.result_tables(self, self._study.definition)
        headline = wording.headline(self.model_dump())
        return as_html(headline, [facts, *tables], text.result_notes(self))
