"""The study's JSON Schema, with which an editor completes and checks a file."""

from typing import Any

from limen.probability.nataf import MEASURES
from limen.study.limits import MAX_INPUTS
from limen.study.study import Study


def json_schema() -> dict[str, Any]:
    schema = Study.model_json_schema()
    # A JSON file names its schema in a field, which a study ignores.
    schema["properties"]["$schema"] = {"type": "string"}
    _widen(schema)
    return {"$schema": "https://json-schema.org/draft/2020-12/schema", **schema}


def _widen(schema: dict[str, Any]) -> None:
    """What a file may hold beyond a stored study: names of files, and no `failure`."""
    law, correlation = (schema["$defs"][name]["properties"] for name in ("Law", "Correlation"))
    for field in (law["data"], law["correlation"], *map(correlation.get, MEASURES)):
        field["anyOf"].append({"type": "string"})
    del correlation["between"]["prefixItems"]
    correlation["between"] |= {"items": {"type": "string"}, "maxItems": MAX_INPUTS}
    schema["required"].remove("failure")
    means_failure = {"properties": {"means": {"const": "failure"}}}
    schema["anyOf"] = [
        {"required": ["failure"]},
        {"required": ["limit_states"]},
        {"required": ["no_value"], "properties": {"no_value": {"const": "failure"}}},
        {"required": ["outcomes"], "properties": {"outcomes": {"contains": means_failure}}},
    ]
