"""What a run takes of a node, by the rules of Ray, which the local executor shares."""

import math

from limen.study import Execution, StudyError
from limen_workers.messages import Resources

# Every run has a process, so even one that asks for no CPU must count for something.
_LEAST_CPUS = 1 / 16
# Ray counts in ten-thousandths, and only an amount below one may be a fraction.
_LEAST_SHARE = 1e-4
_RAYS_OWN_RESOURCES = ("object_store_memory", "bundle")


def check_for_ray(execution: Execution) -> None:
    """Raise StudyError for what Ray cannot schedule."""
    amounts = {"cpus": execution.cpus, "gpus": execution.gpus}
    for name, amount in execution.resources.items():
        amounts[f"resources.{name}"] = amount
        if name.lower() in _RAYS_OWN_RESOURCES:
            message = "is not a custom resource; use cpus, gpus or memory"
            raise StudyError.about(f"execution.resources.{name}", message)
    for field, amount in amounts.items():
        if amount and amount != _schedulable(amount):
            message = f"must be a whole number, or a share from {_LEAST_SHARE} to 1"
            raise StudyError.about(f"execution.{field}", message)


def needs_of(execution: Execution) -> Resources:
    needs = {
        "CPU": max(execution.cpus, _LEAST_CPUS),
        "GPU": execution.gpus,
        "memory": float(execution.memory or 0),
    }
    return {name: _schedulable(x) for name, x in (needs | execution.resources).items() if x}


def _schedulable(amount: float) -> float:
    return float(math.ceil(amount)) if amount > 1 else max(amount, _LEAST_SHARE)
