"""What a result must say of its study, whatever the runs show."""

from limen.results.answers import StudyWarning
from limen.study.distribution import Law
from limen.study.study import Study


def about_data(study: Study) -> list[StudyWarning]:
    """A warning for each input whose data look censored, though they are fitted as exact."""
    return [
        StudyWarning(code="censored-data", message=f"In the data of {name}, {signs}.")
        for name, law in study.inputs.items()
        if isinstance(law, Law) and (signs := law.signs_of_censoring())
    ]
