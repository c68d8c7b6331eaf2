"""One run of a Functional Mock-up Unit, through FMPy."""

import contextlib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from limen_simulators.fmu.variables import Variables
from limen_simulators.packing import BundleError, copy_files
from limen_simulators.protocol import RunContext, RunResult, SimulationError, result_of, setup_error
from limen_simulators.specs import TIME, FmuSpec
from limen_syntax.arrays import OutputError, as_output
from limen_syntax.names import RUN_SEED

# So many steps that end at one time are no cascade of events. FMPy would go on for ever.
_MOST_IDLE_STEPS = 1000


class FmuSimulator:
    def __init__(self, spec: FmuSpec) -> None:
        self._spec = spec

    def run(self, inputs: Mapping[str, float], context: RunContext) -> RunResult:
        file = context.files.absolute() / self._spec.file
        given = inputs if context.seed is None else {**inputs, RUN_SEED: context.seed}
        try:
            variables = Variables(file)
            recorded = variables.recorded(self._spec.outputs)
            values = variables.start_values(given, spare=given)
        except BundleError as error:
            raise setup_error(str(error)) from None
        copy_files(self._spec.files, context.files, context.folder)
        with contextlib.chdir(context.folder):
            table = self._simulate(file, values, list(recorded.values()))
        try:
            columns = ({TIME: "time"} | recorded).items()
            return result_of({name: as_output(table[own]) for name, own in columns})
        except OutputError as error:
            raise setup_error(f"a history of the FMU {error}") from None

    def _simulate(self, file: Path, values: dict[str, Any], recorded: list[str]) -> Any:
        try:
            import fmpy
        except ImportError:
            raise setup_error(
                "an FMU needs FMPy on every worker: pip install 'limen[fmu]'"
            ) from None
        if fmpy.platform not in (platforms := fmpy.supported_platforms(file)):
            has = ", ".join(platforms) or "none"
            raise setup_error(f"the FMU has no binary for {fmpy.platform}; it has {has}")
        try:
            folder = fmpy.extract(file, Path(".fmu").absolute())
            model = fmpy.read_model_description(folder, validate=False)
            kind = "CoSimulation" if model.coSimulation else "ModelExchange"
            instance = fmpy.instantiate_fmu(folder, model, kind)
        except Exception as error:
            message = f"cannot load the FMU: {error}"
            raise SimulationError(message, cause="setup", raised=message) from None
        try:
            return fmpy.simulate_fmu(
                folder,
                model_description=model,
                fmu_instance=instance,
                start_values=values,
                output=recorded,
                stop_time=self._spec.stop_time,
                output_interval=self._spec.time_step,
                step_finished=_Progress(),
            )
        except SimulationError:
            raise
        except Exception as error:
            # FMPy raises a bare Exception for what it refuses, and others for what a model does.
            if type(error) is Exception:
                raise setup_error(f"cannot run the FMU: {error}") from None
            raise SimulationError(f"the FMU failed: {error}", raised=str(error)) from None
        finally:
            instance.freeInstance()


class _Progress:
    """Ends a run whose FMU discards the same step again and again."""

    def __init__(self) -> None:
        self._time, self._idle = float("nan"), 0

    def __call__(self, time: float, recorder: object) -> bool:
        self._time, self._idle = time, self._idle + 1 if time == self._time else 0
        if self._idle > _MOST_IDLE_STEPS:
            raise SimulationError(f"the FMU gets no further than the time {time:g}")
        return True
