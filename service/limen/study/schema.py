"""The study's JSON Schema, with which an editor completes and checks a file."""

from typing import Any

from limen.study.study import Study


def json_schema() -> dict[str, Any]:
    schema = Study.model_json_schema()
    # A JSON file names its schema in a field, which a study ignores.
    schema["properties"]["$schema"] = {"type": "string"}
    return {"$schema": "https://json-schema.org/draft/2020-12/schema", **schema}
