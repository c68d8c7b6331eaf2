"""Map where a constraint holds, from a few dozen runs: python examples/feasible-region/map.py

Uniform inputs over the design ranges make "failure" the infeasible region, and Pf its share.
"""

import limen

WIDTHS = [20 + 1.0 * step for step in range(61)]
HEIGHTS = [160 - 8.0 * step for step in range(16)]


def simulate(width, height):
    """A cantilever's stress and its slenderness, in N and mm."""
    return {"stress": 6 * 12_000 * 1_000 / (width * height**2), "slenderness": height / width}


study = limen.Study(
    inputs={
        "width": {"distribution": "uniform", "lower": 20, "upper": 80},
        "height": {"distribution": "uniform", "lower": 40, "upper": 160},
    },
    simulator={"kind": "python", "function": "map.py:simulate"},
    failure="stress > 235 or slenderness > 3.5",
    stop={"tolerance": 0.01},
    seed=0,
)

if __name__ == "__main__":
    planner = limen.Planner(study)
    while not planner.done:
        points = planner.ask()
        planner.tell(points, [simulate(**point) for point in points])

    print(f"{1 - planner.estimate.probability:.1%} of the designs are feasible (#), ? is in doubt")
    for height in HEIGHTS:
        row = planner.predict([{"width": width, "height": height} for width in WIDTHS])
        chances = [each.failure_probability for each in row]
        marks = ["#" if chance < 0.025 else "." if chance > 0.975 else "?" for chance in chances]
        print(f"height {height:3.0f} {''.join(marks)}")
    print(f"{'width 20':>13}{'80':>59}")
