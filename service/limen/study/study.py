"""The study: what is uncertain, what simulates it, and what counts as failure."""

from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import Field, ValidationError, ValidationInfo, field_validator, model_validator

from limen.files.documents import parse_document, read_document
from limen.files.runs import Run, RunReader
from limen.probability import InputSpace
from limen.problem.axes import Axes
from limen.problem.designs import DesignSpace
from limen.problem.evidence import Given
from limen.problem.failure import MAX_COMPARISONS, NO_VALUE, FailureCriterion, parse_failure
from limen.results.study_error import Problem, StudyError
from limen.study import limits
from limen.study.asked import MAX_RESPONSES, Costs, HazardCurve, ResponseRequest
from limen.study.asked_checks import check_asked
from limen.study.correlations import Correlation
from limen.study.design_checks import check_cost, check_designs
from limen.study.design_variables import DesignVariable, design_space, parse_cost
from limen.study.distribution import Input
from limen.study.evidence import Evidence, parse_given
from limen.study.fidelities import MAX_FIDELITIES, Fidelity, check_fidelities
from limen.study.input_files import correlations_inline, hazard_inline, inputs_inline
from limen.study.input_types import Unit
from limen.study.joint import joint_distribution, with_design_variables
from limen.study.observations import Observations, stored_cell
from limen.study.outcomes import MAX_OUTCOMES, NoValue, Outcome, Scatter
from limen.study.reuse import Reuse
from limen.study.settings import Design, Execution, Stop, Surrogate
from limen.study.targets import LimitStateEntry, Target
from limen.study.wiring import check_axes, check_failure, check_simulator, check_values
from limen_simulators.specs import MAX_OUTPUTS, NO_SIMULATOR, SimulatorSpec, UmbridgeSpec
from limen_syntax.documents import (
    NUMERIC,
    PLAIN,
    Document,
    Name,
    Text,
    printable,
    refusal,
    unless_given,
)
from limen_syntax.names import FULL, RUN_SEED, suggestion

_Title = Annotated[str, Field(max_length=limits.MAX_TITLE_LENGTH), PLAIN]


class Study(Document):
    """One question: how likely is `failure`, given the inputs' distributions and a simulator?

    Its fields are those of a study file. In Python an input may also be a SciPy distribution,
    `simulator` a function, and `observations` a data frame. A study cannot be changed once made.

    Examples:
        >>> rod = limen.Study(
        ...     inputs={"load": {"distribution": "gumbel", "mean": 60, "cov": 0.15}, "area": 0.3},
        ...     simulator=lambda load, area: {"stress": load / area},
        ...     failure="stress > 320",
        ... )
        >>> rod.stop.max_evaluations, list(rod.arguments), rod.targets(), rod.cost_outputs()
        (200, ['load', 'area'], {}, [])
    """

    name: _Title = "Study"
    """A title."""
    author: _Title | None = unless_given("Who prepared the study, for its report.")
    project: _Title | None = unless_given("What it belongs to, for its report.")
    inputs: dict[Name, Input] = Field(min_length=1, max_length=limits.MAX_INPUTS)
    """A distribution for each uncertain input, and a number for each constant."""
    correlations: list[Correlation] = Field(
        default=[], max_length=limits.MAX_CORRELATIONS, fail_fast=True
    )
    """Dependence between inputs. By default they are independent."""
    simulator: SimulatorSpec
    """What turns inputs into outputs. Only a `Planner` needs none."""
    scatter: Scatter | None = unless_given(
        "Whether outputs differ from run to run: `real` if that counts toward Pf, `numerical` if "
        "it is the solver's own error, or `none`. By default it is tested."
    )
    failure: Text
    """A comparison over outputs and inputs, or several joined by `and` and `or`. It may join the
    names of `limit_states`, and by default holds when any of them does."""
    limit_states: dict[Name, LimitStateEntry] = Field(
        default={}, max_length=MAX_COMPARISONS, exclude_if=lambda named: not named
    )
    """Modes of failure, each of which gets its own probability."""
    axes: dict[Name, Name | Annotated[list[Name], Field(min_length=1, max_length=2)]] = Field(
        default={}, max_length=MAX_OUTPUTS, exclude_if=lambda given: not given
    )
    """For an output that is an array, the outputs that label its entries."""
    time: Name | None = unless_given("The axis that is time.")
    target: Target | None = unless_given("Of the system.")
    design_variables: dict[Name, DesignVariable] = Field(
        default={}, max_length=limits.MAX_DESIGN_VARIABLES, exclude_if=lambda given: not given
    )
    """What the designer may choose. The simulator gets them as it gets inputs."""
    minimize: Text | None = unless_given(
        "A formula of design variables, and of outputs at the inputs' medians."
    )
    constraints: list[Text] = Field(
        default=[], max_length=limits.MAX_CONSTRAINTS, exclude_if=lambda given: not given
    )
    """Comparisons of design variables that every design must meet."""
    given: Evidence = Field(default=[], exclude_if=lambda given: not given)
    """What is known to be true, and what was measured. Every probability is given this."""
    responses: dict[Name, ResponseRequest] = Field(
        default={}, max_length=MAX_RESPONSES, exclude_if=lambda asked: not asked
    )
    """Quantiles, moments and Sobol indices of outputs. With these, `failure` may be left out."""
    costs: Costs | None = unless_given("Of a failure and of a repair, for values of information.")
    hazard: HazardCurve | None = unless_given("On a curve, for the yearly rate of failure.")
    no_value: NoValue = "unknown"
    """What it means when the simulator ends a run without a value."""
    outcomes: list[Outcome] = Field(default=[], max_length=MAX_OUTCOMES, fail_fast=True)
    """Rules that say what a run means. The first that matches applies."""
    units: dict[Name, Unit] = Field(
        default={}, max_length=MAX_OUTPUTS, exclude_if=lambda units: not units
    )
    """Labels for outputs and constants. Nothing is converted."""
    design: Design = Design()
    """How the points are chosen, and how many at a time."""
    fidelities: dict[Name, Fidelity] = Field(
        default={}, max_length=MAX_FIDELITIES, exclude_if=lambda levels: not levels
    )
    """Cheaper models, by name. The answer is always that of the study's own."""
    surrogate: Surrogate = Surrogate()
    """The model that is fitted to the runs."""
    stop: Stop = Stop()
    """The tolerance and the budget."""
    execution: Execution = Execution()
    """The time, cores and memory of one run."""
    observations: Observations = None
    """Earlier runs: the path of a CSV or XLSX file, or rows of inputs and outputs."""
    reuse: Reuse | None = unless_given(
        "`all`, or the ids of stored studies: their runs of this simulator become observations."
    )
    seed: Annotated[int, Field(ge=0, le=limits.MAX_SEED), NUMERIC] | None = None
    """By default one is drawn, and recorded."""

    @classmethod
    def load(cls, path: str | Path) -> Self:
        """Read a YAML, JSON or TOML file. The paths in it start from its folder.

        Examples:
            >>> limen.Study.load("examples/clamped-beam.yaml").failure
            'deflection > 0.23'
        """
        path = Path(path)
        folder = path.absolute().parent
        study = cls._from_data(read_document(path), folder)
        changes: dict[str, Any] = {"simulator": study.simulator.located(folder)}
        if levels := study.fidelities.items():
            changes["fidelities"] = {name: each.located(folder) for name, each in levels}
        if isinstance(study.observations, str):
            changes["observations"] = str(folder / Path(study.observations).expanduser())
        if "name" not in study.model_fields_set:
            changes["name"] = printable(path.stem)[: limits.MAX_TITLE_LENGTH]
        return study.model_copy(update=changes)

    @classmethod
    def from_text(cls, text: str, format: str = "yaml") -> Self:
        """Read a document whose `format` is yaml, json or toml.

        Examples:
            >>> limen.Study.from_text(study.model_dump_json(), "json") == study
            True
        """
        return cls._from_data(parse_document(text, format), Path())

    @classmethod
    def received(cls, text: str, format: str) -> Self:
        """As `from_text`, for a document from someone else: no file that it names is opened.

        Examples:
            >>> limen.Study.received(study.model_dump_json(), "json").failure
            'g < 0'
        """
        return cls._from_data(parse_document(text, format), None)

    @classmethod
    def _from_data(cls, data: dict[str, Any], folder: Path | None) -> Self:
        try:
            return cls.model_validate(data, context={"folder": folder})
        except ValidationError as error:
            raise StudyError.from_validation(error) from None

    @property
    def arguments(self) -> dict[str, Input]:
        """All that the simulator gets: the inputs, then the design variables as even laws."""
        return self.inputs | {name: each.law() for name, each in self.design_variables.items()}

    @property
    def is_repeatable(self) -> bool:
        """Whether the same inputs are known to give the same outputs, so that no run need test it.

        That is so where the study states `scatter: none`, and for Limen's own simulators.

        Examples:
            >>> limen.Study.load("examples/clamped-beam.yaml").is_repeatable
            True
        """
        return self.scatter == "none" or (self.simulator.is_deterministic and not self.scatter)

    @property
    def has_run_seeds(self) -> bool:
        """Whether each point has a `run_seed`, as it does once the study states its scatter.

        Examples:
            >>> limen.Study(**dict(study, scatter="real")).has_run_seeds
            True
        """
        return self.scatter in ("real", "numerical")

    def at_fidelity(self, name: str) -> Self:
        """The study of one level alone, with that level's constants, simulator and execution.

        Examples:
            >>> study.at_fidelity("full") == study
            True
        """
        changes: dict[str, Any] = {"fidelities": {}}
        if name != FULL:
            own = self.fidelities[name]
            changes |= {
                "inputs": self.inputs | own.inputs,
                "simulator": own.simulator or self.simulator,
                "execution": own.execution or self.execution,
            }
        return self.model_copy(update=changes)

    def input_space(self) -> InputSpace:
        """The joint distribution of the inputs, followed by any design variables.

        Examples:
            >>> study.input_space().medians()
            {'R': 100.0, 'S': 60.0}
        """
        if not self.design_variables:
            return joint_distribution(self.inputs, self.correlations)
        middle = {name: each.at(0.5) for name, each in self.design_variables.items()}
        laws = {name: each.law() for name, each in self.design_variables.items()}
        return with_design_variables(self.inputs, laws, self.input_space_at(middle))

    def input_space_at(self, design: Mapping[str, Any]) -> InputSpace:
        """The inputs' joint distribution where the design variables have these values.

        Examples:
            >>> sizing.input_space_at({"area": 1.2}).medians()["area"]
            1.2
        """
        fixed = {name: design[name] for name in self.design_variables}
        return joint_distribution(self.inputs | fixed, self.correlations)

    def design_space(self) -> DesignSpace | None:
        """The design variables with their cost and constraints, or None if there are none.

        Examples:
            >>> list(sizing.design_space().variables), study.design_space()
            (['area'], None)
        """
        if not self.design_variables:
            return None
        parts = self.inputs, self.input_space(), self.constraints, self.minimize
        return design_space(self.design_variables, *parts)

    def cost_outputs(self) -> list[str]:
        """The outputs that `minimize` names."""
        known = [*self.inputs, *self.design_variables]
        return sorted(parse_cost(self.minimize, known).names - {*known}) if self.minimize else []

    def failure_criterion(self) -> FailureCriterion:
        """`failure`, parsed into its comparisons.

        Examples:
            >>> float(study.failure_criterion().margin({"g": 2.5}))
            2.5
        """
        known = {*self.inputs, *self.design_variables, *(self.simulator.output_names() or ())}
        named = {name: each.failure for name, each in self.limit_states.items()}
        axes = {
            name: (own,) if isinstance(own, str) else (*own,) for name, own in self.axes.items()
        }
        return parse_failure(self.failure, known, named, Axes(axes, self.time))

    @property
    def has_failure(self) -> bool:
        """Whether any run could fail. If none could, the study asks only for `responses`.

        Examples:
            >>> study.has_failure, study.evidence(), sorted(study.needed_names())
            (True, (), ['g'])
        """
        return bool(self.failure_criterion().part(None).limit_states) or self._may_mean_failure

    def evidence(self) -> Given:
        """`given`, parsed."""
        known = {*self.arguments, *(self.simulator.output_names() or ())}
        return parse_given(self.given, self.arguments, known, self.failure_criterion().axes)

    def needed_names(self) -> frozenset[str]:
        """The outputs and inputs that `failure`, `given` and `responses` name."""
        given = (each.formula.names for each in self.evidence())
        return self.failure_criterion().names.union(self.responses, *given)

    def targets(self) -> dict[str | None, float]:
        """The largest probability allowed, by limit state. The system's key is None."""
        stated = {None: self.target} | {n: each.target for n, each in self.limit_states.items()}
        return {name: target.limit for name, target in stated.items() if target}

    def observed_runs(self) -> list[Run]:
        """The earlier runs. One with no value has None for outputs, or the word that it means.

        Examples:
            >>> earlier = limen.Study(**dict(study, observations=[{"R": 90, "S": 70, "g": 20}]))
            >>> earlier.observed_runs(), earlier.observation_notes()
            ([({'R': 90.0, 'S': 70.0}, {'g': 20.0})], [])
        """
        return self._read_observations()[1]

    def observation_notes(self) -> list[str]:
        """The rows of the observations' file that were left out, though they hold numbers."""
        return self._read_observations()[0].notes

    def with_inline_observations(self) -> Self:
        """The same study with its file of observations written into it, fit to send over HTTP.

        Examples:
            >>> text = study.with_inline_observations().model_dump_json()
        """
        if not isinstance(self.observations, str):
            return self
        reader, runs = self._read_observations()
        rows = [{name: stored_cell(x) for name, x in reader.as_row(run).items()} for run in runs]
        return self.model_copy(update={"observations": rows})

    def _read_observations(self) -> tuple[RunReader, list[Run]]:
        reader = run_reader(self)
        if isinstance(self.observations, str):
            return reader, reader.from_file(Path(self.observations))
        return reader, reader.from_rows(self.observations or [])

    def local_references(self) -> list[Problem]:
        """The fields that name code, a path or a URL, which a study sent over HTTP may not.

        Examples:
            >>> limen.Study.load("examples/python/study.yaml").local_references()[0].field
            'simulator.kind'
        """
        problems = []
        levels = {f"fidelities.{name}.": each.simulator for name, each in self.fidelities.items()}
        for place, spec in {"": self.simulator, **levels}.items():
            if spec and spec.deed:
                reason = (
                    f"a {spec.kind} simulator {spec.deed}, which a study sent over HTTP may not; "
                    "register it with `limen serve --simulators DIR`, and use kind: registered"
                )
                problems.append(Problem(f"{place}simulator.kind", reason))
        if isinstance(self.observations, str):
            reason = "a study sent over HTTP may not name a file; give the rows inline"
            problems.append(Problem("observations", reason))
        return problems

    @field_validator("inputs", mode="before")
    @classmethod
    def _count_and_read(cls, inputs: Any, info: ValidationInfo) -> Any:
        """Pydantic would build every distribution before it counts them."""
        if isinstance(inputs, dict) and len(inputs) > limits.MAX_INPUTS:
            raise ValueError(f"there may be at most {limits.MAX_INPUTS}, not {len(inputs):,}")
        return inputs_inline(inputs, folder) if (folder := _folder(info)) else inputs

    @field_validator("correlations", mode="before")
    @classmethod
    def _read_matrices(cls, entries: Any, info: ValidationInfo) -> Any:
        return correlations_inline(entries, folder) if (folder := _folder(info)) else entries

    @field_validator("hazard", mode="before")
    @classmethod
    def _read_rates(cls, hazard: Any, info: ValidationInfo) -> Any:
        return hazard_inline(hazard, folder) if (folder := _folder(info)) else hazard

    @model_validator(mode="before")
    @classmethod
    def _implied_failure(cls, data: Any) -> Any:
        """`failure` may be left out beside limit states or responses, or if a run can mean it."""
        if not isinstance(data, Mapping):
            return data
        fields = cls._spell_fields(data)  # type: ignore[operator]
        if fields.get("failure") is None and (named := fields.get("limit_states")):
            names = named if isinstance(named, Mapping) else [NO_VALUE]
            return fields | {"failure": " or ".join(map(str, names))}
        needs_none = fields.get("outcomes") or fields.get("responses") or "no_value" in fields
        if fields.get("failure") is None and needs_none:
            return fields | {"failure": NO_VALUE}
        return data

    @model_validator(mode="before")
    @classmethod
    def _without_simulator(cls, data: Any, info: ValidationInfo) -> Any:
        """A planner needs none. A coordinator does, so a study from elsewhere must name one."""
        if isinstance(data, Mapping) and _folder(info):
            return {"simulator": NO_SIMULATOR} | cls._spell_fields(data)  # type: ignore[operator]
        return data

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        outputs = self.simulator.output_names()
        for name in self.design_variables.keys() & {*self.inputs, *(outputs or ())}:
            raise refusal("is also the name of an input or an output", "design_variables", name)
        space, arguments = self.input_space(), self.arguments
        if self.has_run_seeds and RUN_SEED in arguments:
            field = "inputs" if RUN_SEED in self.inputs else "design_variables"
            raise refusal("is the name of each run's own seed; choose another", field, RUN_SEED)
        for name in sorted(
            self.units.keys() - {*arguments, *(self.units if outputs is None else outputs)}
        ):
            hint = suggestion(name, outputs or (), "the outputs")
            raise refusal(f"is not an output; {hint}", "units", name)
        if isinstance(self.simulator, UmbridgeSpec) and self.simulator.inputs is None:
            # The server knows inputs by position, and a mapping's order can be lost on the way.
            self.__dict__["simulator"] = self.simulator.model_copy(update={"inputs": [*arguments]})
        if self.targets() and self.stop.on_verdict is None:
            # A study that is written out has the default tolerance, and says that nobody gave it.
            on_verdict = "tolerance" not in self.stop.model_fields_set
            self.__dict__["stop"] = self.stop.model_copy(update={"on_verdict": on_verdict})
        try:
            self._check_limit_states()
            check_simulator(self.simulator, arguments)
            failure = self.failure_criterion()
            if failure.limit_states:
                check_failure(failure, arguments, outputs)
            if not (self.has_failure or (self.responses and not self.targets())):
                message = "is required, unless no_value or an outcome means failure"
                raise StudyError.about("failure", message)
            check_axes(failure.axes, arguments, outputs)
            check_values(self.simulator, failure, space)
            self._check_design()
            check_asked(self)
            check_fidelities(self)
            if isinstance(self.observations, list):
                self.observed_runs()
        except StudyError as error:
            field, message = error.problems[0]
            raise refusal(message, *field.split(".")) from None
        return self

    @property
    def _may_mean_failure(self) -> bool:
        return "failure" in (self.no_value, *(rule.means for rule in self.outcomes))

    def _check_design(self) -> None:
        if (designs := self.design_space()) is None:
            for field in ("minimize", "constraints"):
                if getattr(self, field):
                    raise StudyError.about(field, "needs design_variables")
            return
        if self.design.criterion == "lsi-spsa":
            message = "lsi-spsa cannot choose designs; use lsi or sur"
            raise StudyError.about("design.criterion", message)
        if self.minimize and not self.targets():
            raise StudyError.about("minimize", "needs a target, of the system or of a limit state")
        check_cost(designs, self.inputs, self.simulator.output_names())
        check_designs(designs, self.input_space_at)

    def _check_limit_states(self) -> None:
        for name, each in self.limit_states.items():
            field, is_no_value = f"limit_states.{name}", each.failure.strip() == NO_VALUE
            if name in ("and", "or") or (name == NO_VALUE and not is_no_value):
                raise StudyError.about(field, "this name has a meaning already; choose another")
            if is_no_value and not self._may_mean_failure:
                raise StudyError.about(field, "needs no_value or an outcome that means failure")


def run_reader(study: Study) -> RunReader:
    """What reads the study's observations."""
    levels = {name: each.inputs for name, each in study.fidelities.items()}
    names = list(study.arguments), study.needed_names(), study.units
    return RunReader(study.input_space(), *names, levels)


def _folder(info: ValidationInfo) -> Path | None:
    """Where the files that inputs name are sought, or None if none may be opened."""
    return (info.context or {}).get("folder", Path())
