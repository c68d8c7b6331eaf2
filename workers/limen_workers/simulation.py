"""Calling a simulator, in whichever process this is."""

import traceback
from collections.abc import Mapping

from limen_simulators.bundle import Bundle
from limen_simulators.protocol import RunContext, SimulationError
from limen_simulators.specs import SimulatorSpec
from limen_workers.messages import Outcome


def simulate(spec: SimulatorSpec, inputs: Mapping[str, float], context: RunContext) -> Outcome:
    """Run once. Whatever the simulator raises becomes the outcome's error."""
    try:
        result = Bundle(spec).build().run(inputs, context)
    except SimulationError as error:
        return Outcome(error=str(error), log=error.log, permanent=error.permanent)
    except Exception as error:
        return Outcome(error=f"{type(error).__name__}: {error}", log=traceback.format_exc())
    return Outcome(outputs={name: float(x) for name, x in result.outputs.items()}, log=result.log)
