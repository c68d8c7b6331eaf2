"""SciPy's SLSQP over OpenTURNS's FORM: python -m benchmarks.decisions.peer

It starts from the middle of the range. Each FORM search starts from the last one's design point,
and a point that was run before is not counted again.
"""

import numpy as np
import openturns as ot
from scipy.optimize import minimize

from benchmarks.decisions.problems import DESIGNS, LEAST_COSTS, true_indices
from limen import Study
from limen_syntax.expression import parse
from tests.support.planning import simulator_of

# In u, and as a share of each variable's range.
FORM_STEP, FORM_ERROR, DESIGN_STEP = 1e-4, 1e-3, 1e-3


def solve(study):
    """The design, its cost, and the number of distinct runs."""
    simulate, runs, starts = simulator_of(study), {}, {}
    variables, target = study.design_variables, study.limit_states["g1"].target.reliability_index

    def design(z):
        return {
            name: each.at(share) for (name, each), share in zip(variables.items(), z, strict=True)
        }

    def index(z, output):
        space = study.input_space_at(design(z))

        def margin(u):
            (point,) = space.points(space.to_physical(np.array([u])))
            key = tuple(point.values())
            runs[key] = runs.get(key) or simulate(point)
            return [runs[key][output]]

        function = ot.PythonFunction(space.dimension, 1, margin)
        evaluation = function.getEvaluation()
        function.setGradient(ot.NonCenteredFiniteDifferenceGradient(FORM_STEP, evaluation))
        inputs = ot.RandomVector(ot.Normal(space.dimension))
        event = ot.ThresholdEvent(ot.CompositeRandomVector(function, inputs), ot.Less(), 0.0)
        origin = [0.0] * space.dimension
        solver = ot.AbdoRackwitz()
        solver.setStartingPoint(starts.get(output, origin))
        solver.setMaximumAbsoluteError(FORM_ERROR)
        solver.setMaximumRelativeError(FORM_ERROR)
        solver.setMaximumResidualError(FORM_ERROR * abs(margin(origin)[0]))
        solver.setMaximumConstraintError(FORM_ERROR * abs(margin(origin)[0]))
        form = ot.FORM(solver, event)
        form.run()
        starts[output] = form.getResult().getStandardSpaceDesignPoint()
        return form.getResult().getGeneralisedReliabilityIndex()

    def cost(z):
        return float(parse(study.minimize).evaluate(design(z)))

    middle = np.full(len(variables), 0.5)
    conditions = [lambda z, name=name: index(z, name) - target for name in study.limit_states]
    for text in study.constraints:
        larger, smaller = parse(text).operands
        conditions.append(
            lambda z, a=larger, b=smaller: a.evaluate(design(z)) - b.evaluate(design(z))
        )
    z = minimize(
        lambda z: cost(z) / cost(middle),
        middle,
        method="SLSQP",
        bounds=[(0, 1)] * len(middle),
        constraints=[{"type": "ineq", "fun": each} for each in conditions],
        options={"eps": DESIGN_STEP, "ftol": 1e-3},
    ).x
    return design(z), cost(z), len(runs)


if __name__ == "__main__":
    ot.Log.Show(ot.Log.NONE)
    for name in ("column-buckling", "short-column"):
        study = Study(**DESIGNS[name])
        design, cost, runs = solve(study)
        index = min(true_indices(study, design).values())
        print(
            f"{name:16} {runs} runs; cost {cost / LEAST_COSTS[name] - 1:+.2%}; true β {index:.3f}"
        )
