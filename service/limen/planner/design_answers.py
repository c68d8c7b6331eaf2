"""What a planner knows of a study with design variables."""

from limen.analysis.maps import design_map
from limen.goals.annual_rate import annual_rates
from limen.goals.curve import CurveGoal, fragilities
from limen.goals.optimum import OptimumGoal
from limen.numerics.arrays import one_thread
from limen.planner.snapshot import Snapshot
from limen.results.designs import DesignMap, DesignResult, Fragility, Optimum, PathPoint
from limen.results.errors import PlanningError
from limen.results.responses import Interval


class DesignAnswers:
    """A part of `Planner`. Without design variables, each answer is None or empty."""

    _now: Snapshot

    @property
    def optimum(self) -> Optimum | None:
        """With `minimize`: the cheapest design so far whose estimates meet the targets.

        Examples:
            >>> sizer = limen.Planner(sizing)
            >>> while not sizer.done:
            ...     points = sizer.ask()
            ...     sizer.tell(points, [point["area"] - point["load"] for point in points])
            >>> round(sizer.optimum.design["area"], 1), sizer.nearest  # 1 + 3 × 0.1
            (1.3, None)
            >>> costs = [step.cost for step in sizer.design_path]
            >>> sizer.design_map().x_name
            'area'
        """
        goal = self._now.goal
        return goal.progress.optimum if isinstance(goal, OptimumGoal) else None

    @property
    def nearest(self) -> DesignResult | None:
        """While there is no optimum: the design that misses its targets by the least."""
        return None if self.optimum else self._now.best

    @property
    def design_path(self) -> list[PathPoint]:
        """The best design after each round."""
        goal = self._now.goal
        return list(goal.progress.path) if isinstance(goal, OptimumGoal) else []

    @property
    def curve(self) -> list[DesignResult] | None:
        """With design variables and no `minimize`: the probabilities over a grid of designs.

        Examples:
            >>> tracer = limen.Planner(limen.Study(**dict(sizing, minimize=None, target=None)))
            >>> points = tracer.ask()
            >>> tracer.tell(points, [point["area"] - point["load"] for point in points])
            >>> len(tracer.curve), len(tracer.outline) <= 21
            (21, True)
            >>> medians = [fit.median for fit in tracer.fragility]
        """
        return self._now.curve

    @property
    def outline(self) -> list[DesignResult] | None:
        """Those points of the curve that the last round worked out. Reading it costs nothing."""
        goal = self._now.goal
        outline = goal.outline if isinstance(goal, CurveGoal) else []
        return list(map(self._now.judged, outline)) or None

    @property
    def fragility(self) -> list[Fragility]:
        """The median and the dispersion of each curve that a lognormal can be fitted to."""
        return fragilities(self.curve or [])

    @property
    def annual_rate(self) -> dict[str, Interval] | None:
        """With `hazard`: the yearly rate of failure of the `system`, and of each limit state.

        Examples:
            >>> print(planner.annual_rate)
            None
        """
        return self.annual_rate_of(self.curve or []) if self._now.problem.hazard else None

    def annual_rate_of(self, points: list[DesignResult]) -> dict[str, Interval] | None:
        """The same from some points of the curve, such as its `outline`.

        Examples:
            >>> print(planner.annual_rate_of([]))
            None
        """
        return annual_rates(points, self._now.problem.hazard)

    @one_thread()
    def design_map(self, x: str | None = None, y: str | None = None) -> DesignMap:
        """With `minimize`: where targets are met, over two variables through the best design."""
        goal, models = self._now.goal, self._now.models
        if not (isinstance(goal, OptimumGoal) and goal.best and models):
            raise PlanningError("a map of designs needs minimize, and a finished round")
        return design_map(models, goal.problem, goal.corrections, goal.best.design, x, y)
