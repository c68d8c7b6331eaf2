"""One round of learning: check the old models on the new runs, refit, and advance each goal."""

import hashlib
import json
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from limen.assumptions.twins import Screening
from limen.estimation.failure_model import failure_model
from limen.estimation.margins import difference, quantities_for
from limen.estimation.outcomes import Outcomes
from limen.estimation.prediction import predict
from limen.goals import goals_of
from limen.goals.goal import RoundContext
from limen.goals.moments import MomentsGoal
from limen.goals.probability import ProbabilityGoal
from limen.goals.quantile import QuantileGoal
from limen.models.calibration import REMEMBERED
from limen.models.classifiers.plateaus import new_stand_ins
from limen.models.coordinates import Coordinates
from limen.models.model_set import ModelSet
from limen.planner.state import PlannerState
from limen.probability.points import Points
from limen.problem.levels import level_of
from limen.problem.policy import CONFIRMING_RUNS, LARGE_BATCH
from limen.problem.problem import Query, ReliabilityProblem
from limen.problem.runs import Quantity, Run, RunSet, require_shapes
from limen.problem.scenarios import Scenarios
from limen.results.answers import Estimate, HeldOutRun
from limen.results.errors import PlanningError


def run_set(problem: ReliabilityProblem, runs: Sequence[Run]) -> RunSet:
    """The runs in their own order. Only random inputs have a u, so that all designs go together."""
    found = RunSet.of(problem.space, runs, problem.no_value).in_own_order()
    if problem.designs is None:
        return found
    return replace(
        found, points=Points(found.points.u[:, : problem.designs.random], found.points.x)
    )


def models_of(screening: Screening, state: PlannerState, cheap: Sequence[Run] = ()) -> ModelSet:
    """The models of all that the problem needs, with the hyperparameters in the state."""
    full, problem, levels = _full_models(screening, state), screening.problem, {}
    for level in () if screening.has_scatter else problem.levels:
        own = (*level.observations, *(run for run in cheap if level_of(run.point) == level.name))
        # As for the full model, a fit to the first few results would only mislead.
        if sum(bool(run.outputs or run.arrays) for run in own) >= CONFIRMING_RUNS:
            runs, states = run_set(problem, own), state.levels.get(level.name, {})
            require_shapes(problem.space, problem.failure, runs.runs)
            levels[level.name] = replace(full, runs=runs, states=states, field_errors={})
    return replace(full, levels=levels)


def retuned(models: ModelSet, before: ModelSet | None) -> ModelSet:
    """The levels first, since the full model draws on them. One with no new run stays as it is."""
    levels = {}
    for name, own in models.levels.items():
        old = before.levels.get(name) if before else None
        if old is None or old.quantities.keys() != own.quantities.keys():
            levels[name] = own.retuned()
        elif len(old.runs) == len(own.runs):
            levels[name] = own
        else:
            ids = {run.id for run in old.runs.runs}
            new = own.runs[np.array([run.id not in ids for run in own.runs.runs])]
            levels[name] = replace(own, states=old.checked_on(new)).retuned()
    return replace(models, levels=levels).retuned()


def _full_models(screening: Screening, state: PlannerState) -> ModelSet:
    problem, runs = screening.problem, screening.kept
    space, designs = problem.space, problem.designs
    needed = quantities_for(problem, runs, screening.scatter)
    for goal in goals_of(problem, {}, state.thresholds).values() if problem.responses else ():
        if isinstance(goal, QuantileGoal):
            tail = replace(problem, failure=goal.event, given=())
            needed += quantities_for(tail, runs, screening.scatter)
        elif isinstance(goal, MomentsGoal):
            needed.append(Quantity.output(goal.response.output))
    if designs:
        # u means something else at each design.
        spans = [space.spans[name] for name in designs.parameters]
        columns = tuple(column for span in spans for column in range(span.start, span.stop))
        from_zero = (
            n for n, axis in designs.variables.items() if not axis.choices and not axis.lower
        )
        sizes = tuple(
            space.spans[name].start for name in from_zero if name not in designs.parameters
        )
        coordinates = Coordinates(space, physical_only=True, parameters=columns, sizes=sizes)
    else:
        lowest, highest = np.array([marginal.support for marginal in space.marginals]).T
        is_outside = (runs.points.x < lowest) | (runs.points.x > highest)
        coordinates = Coordinates(space, physical_only=bool(is_outside.any()))
    lists = filter(None, (Scenarios.of(space, name) for name in problem.lists))
    # Words have a column each already. Two values make a line, and each of many costs a column.
    labels = [s.span.start for s in lists if s.normals.shape[1] == 1 and 2 < len(s.values) <= 64]
    coordinates = replace(coordinates, labels=tuple(labels))
    quantities = {each.name: each for each in (*needed, *problem.costs)}
    assert state.seed is not None
    return ModelSet(
        runs,
        quantities,
        coordinates,
        problem.surrogate,
        state.models,
        state.seed,
        screening.scatter,
        screening.field_errors,
    )


def with_thresholds(problem: ReliabilityProblem, state: PlannerState, runs: RunSet) -> PlannerState:
    """The state with each quantile's threshold where the last round put it; at first, the runs'."""
    thresholds = dict(state.thresholds)
    for each in problem.responses:
        values = runs.values(Quantity.output(each.output))
        if each.levels and not np.isfinite(values).any():
            raise PlanningError(f"no run has given {each.output} as one number, for its quantiles")
        for level in each.levels:
            key, first = each.key(level), np.quantile(values[np.isfinite(values)], level)
            moved = state.goals.get(key, {}).get("next_threshold")
            thresholds[key] = thresholds.get(key, float(first)) if moved is None else moved
    return state.model_copy(update={"thresholds": thresholds})


def kept_back(before: ModelSet, screening: Screening, new: Sequence[Run]) -> tuple[Run, ...]:
    """Those of a large round's runs that are to test what its other runs say.

    They are every other one of those nearest the boundary, where an error would change Pf.
    """
    problem = screening.problem
    if len(new) < LARGE_BATCH or screening.has_scatter or problem.change is not None:
        return ()
    twins = screening.twin_ids
    runs = run_set(problem, [run for run in new if run.id not in twins])
    sizes = np.abs(Outcomes.of(runs, problem.failure, None).margins)
    # Where runs give only a side the sizes tie, and the points' own order would favour one end.
    order = before.rng("kept back").permutation(len(runs))
    nearest = order[np.argsort(sizes[order], kind="stable")]
    count = min(len(new) // 4, REMEMBERED)
    return tuple(runs.runs[index] for index in nearest[: 2 * count : 2])


def checked(
    problem: ReliabilityProblem, state: PlannerState, before: ModelSet, new: RunSet
) -> PlannerState:
    """The state with a record of how well the models `before` predicted the `new` runs."""
    held_out = list(state.held_out)
    for name in problem.failure.modes or [None]:
        model, own = (
            failure_model(before, Query(problem, name)),
            Outcomes.of(new, problem.failure, name),
        )
        if not model.margins:
            continue
        own, old = own[own.has_value], model.runs.margins[model.runs.has_value]
        own = own[~new_stand_ins(own.margins, old)]
        predicted, stds, _ = predict(model.event, own.points)
        held_out += [
            HeldOutRun(
                round=state.rounds, observed=true, predicted=guess, std=std, limit_state=name
            )
            for true, guess, std in zip(own.margins, predicted, stds, strict=True)
        ]
    # The state is stored with every round, so its record of checks is bounded.
    return state.model_copy(update={"models": before.checked_on(new), "held_out": held_out[-100:]})


def advanced(
    problem: ReliabilityProblem,
    state: PlannerState,
    models: ModelSet,
    runs_left: int,
    kept_back: Sequence[Run] = (),
) -> PlannerState:
    """The state after each goal has looked at the refitted `models`.

    After a large round the record of earlier models says little, so runs `kept_back` renew it.
    """
    states = dict(models.states)
    if kept_back:
        models = replace(models, states=models.checked_on(run_set(problem, kept_back)))
    goals, estimates = {}, dict[str, Estimate]()
    for key, goal in goals_of(problem, state.goals, state.thresholds).items():
        progress = goal.advance(models, RoundContext(state.rounds, runs_left, estimates))
        goals[key] = progress.model_dump(mode="json")
        if isinstance(goal, ProbabilityGoal) and goal.limit_state:
            estimates[goal.limit_state] = progress.estimate
    levels = {name: dict(each.states) for name, each in models.levels.items()}
    changes = {"goals": goals, "models": states, "levels": levels}
    return state.model_copy(update=changes | basis_of(problem, models))


def basis_of(problem: ReliabilityProblem, models: ModelSet) -> dict[str, object]:
    """The fields of a state that say what its progress was made from."""
    runs = models.runs
    quantities = [*map(difference, problem.failure.limit_states), *problem.costs]
    quantities += map(
        Quantity.output, sorted((problem.names - problem.failure.names) & {*runs.output_names})
    )
    values = np.array([runs.values(each) for each in quantities]).reshape(-1, len(runs))
    lacks_one = (
        np.isnan(values[: len(problem.failure.limit_states)]).any(axis=0) | ~runs.has_outputs
    )
    meanings = runs.meanings[lacks_one]
    # To six digits, so that another machine's rounding is no change.
    numbers = np.vstack([runs.points.x.T, values])[:, runs.has_outputs]
    text = " ".join(f"{number:.6g}" for number in numbers.ravel().tolist())
    text += "".join(f" {run.checksum}" for run in runs.runs if run.arrays)
    text += "".join(str(basis_of(problem, own)["values"]) for own in models.levels.values())
    for each in problem.given:
        text += repr((each.formula.text, getattr(each, "value", 0), getattr(each, "std", 0)))
    rules = {"tolerance": problem.tolerance}
    if problem.cost_tolerance is not None:
        rules["cost_tolerance"] = problem.cost_tolerance
    if problem.targets:
        rules["on_verdict"] = problem.on_verdict
    return {
        "values": hashlib.sha256(text.encode()).hexdigest()[:16],
        "meanings": (int((meanings < 0).sum()), int((meanings > 0).sum())),
        "rules": json.dumps(rules, separators=(",", ":")) if problem.designs else None,
    }
