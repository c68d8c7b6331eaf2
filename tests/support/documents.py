"""Small study documents, and what is said when one is refused."""

import json
from functools import cache

import jsonschema
import pytest

from limen.study import Study, StudyError
from limen.study.schema import json_schema

STANDARD = {"distribution": "normal", "mean": 0, "std": 1}
# Its outputs are unknown before a run, so any name may appear in `failure`.
ANY_SIMULATOR = {"kind": "registered", "name": "model"}


def study_of(**fields):
    document = {"inputs": {"x": STANDARD}, "simulator": ANY_SIMULATOR, "failure": "g < 0"}
    return Study.from_text(json.dumps(document | fields), "json")


@cache
def schema_validator():
    """Making the schema and checking it take a third of a second."""
    schema = json_schema()
    jsonschema.Draft202012Validator.check_schema(schema)
    return jsonschema.Draft202012Validator(schema)


def problem_of(action=study_of, *arguments, **fields):
    """The one problem, as `field: message`."""
    with pytest.raises(StudyError) as caught:
        action(*arguments, **fields)
    [problem] = caught.value.problems
    return str(problem)
