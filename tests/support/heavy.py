"""Studies that take as much of a coordinator as its limits allow."""

from tests.support.studies import NORMAL, linear, to_budget


def wide_batch():
    return linear(design={"batch_size": 1000}, stop=to_budget(10_000))


def slow_batch():
    """Its second round takes long to choose, and little memory."""
    design = {"criterion": "lsi-spsa", "initial_points": 12, "batch_size": 128}
    return linear(design=design, stop=to_budget(400))


def many_comparisons(count=64, **fields):
    outputs = {
        f"g{i}": f"3 + {i / 100} - sin({i}) * x1 - cos({i}) * x2**3 / 9" for i in range(count)
    }
    simulator = {"kind": "expression", "outputs": outputs}
    failure = " or ".join(f"{name} < 0" for name in outputs)
    return linear(stop=to_budget(10_000), **fields) | {"simulator": simulator, "failure": failure}


def many_inputs(count=200, **fields):
    inputs = {f"x{i}": NORMAL for i in range(count)}
    formula = f"3 + 0.1 * x0**2 - ({' + '.join(inputs)}) / {count**0.5}"
    simulator = {"kind": "expression", "outputs": {"g": formula}}
    return linear(**fields) | {"inputs": inputs, "simulator": simulator}


def field_study(points, runs):
    """One round of `runs` runs, of a field on that many points."""
    field = {"points": [i / points for i in range(points)], "length": 1}
    return linear(design={"initial_points": runs}, stop=to_budget(runs)) | {
        "inputs": {"soil": NORMAL | {"field": field | {"covariance": "squared-exponential"}}},
        "simulator": {"kind": "expression", "outputs": {"g": "3 - mean(soil)"}},
    }
