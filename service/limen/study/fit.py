"""Whether a simulator's files fit the study that is to run them."""

import io

from limen.results.study_error import StudyError
from limen.study.distribution import Law
from limen.study.study import Study
from limen.study.wiring import words_of
from limen_simulators.bundle import Bundle, BundleError
from limen_simulators.command.review import refuse_run_seed, refuse_unsafe_words
from limen_simulators.fmu.variables import Variables
from limen_syntax.names import RUN_SEED


def check_bundle(study: Study, bundle: Bundle) -> None:
    """Raise StudyError for what would spoil every run, or leave an input without effect."""
    check_seeds(study, bundle)
    try:
        refuse_unsafe_words(bundle, words_of(study.arguments))
        if bundle.spec.kind == "fmu":
            variables = Variables(io.BytesIO(bundle.files[bundle.spec.file].content))
            variables.recorded(bundle.spec.outputs)
            variables.start_values(study.input_space().medians(), spare=_used_by_itself(study))
    except BundleError as error:
        raise StudyError.about(error.field, error.message) from None


def check_seeds(study: Study, bundle: Bundle) -> None:
    """Raise StudyError if the simulator needs a seed that the study does not give."""
    if not study.has_run_seeds and RUN_SEED not in study.arguments:
        try:
            refuse_run_seed(bundle)
        except BundleError as error:
            raise StudyError.about(error.field, error.message) from None


def _used_by_itself(study: Study) -> frozenset[str]:
    """The names in `failure` and in the inputs' own formulas."""
    laws = (each for each in study.inputs.values() if isinstance(each, Law))
    formulas = (formula.names for law in laws for formula in law.formulas().values())
    return study.failure_criterion().names.union(*formulas)
