"""The `reuse` of a study: whose stored runs it takes as observations."""

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from limen_syntax.documents import Text

MAX_REUSED_STUDIES = 1_000


def _all_or_ids(value: Any) -> Any:
    if isinstance(value, str) and value.strip().casefold() == "all":
        return "all"
    ids = [value] if isinstance(value, str) else value
    if not (isinstance(ids, list | tuple) and all(isinstance(each, str) for each in ids)):
        # YAML reads 123456789012 as a number, and 1234567e8901 as infinity.
        raise ValueError("give `all`, or a list of study ids; put an id of digits in quotes")
    return list(dict.fromkeys(each.strip() for each in ids))


_Ids = Annotated[list[Annotated[Text, Field(max_length=100)]], Field(max_length=MAX_REUSED_STUDIES)]
Reuse = Annotated[Literal["all"] | _Ids, BeforeValidator(_all_or_ids)]
