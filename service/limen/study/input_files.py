"""Putting the numbers of the files that inputs name in place of the names, so a study is whole."""

from collections.abc import Callable, Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from limen.files.measurements import read_results
from limen.files.number_files import read_matrix, read_pairs, read_points
from limen.files.sheets import table_text
from limen.probability.nataf import MEASURES
from limen.results.study_error import StudyError
from limen.study.asked import MAX_RATES
from limen.study.data import Censoring
from limen.study.limits import MAX_DATA, MAX_FIELD_POINTS, MAX_INPUTS, MAX_TITLE_LENGTH
from limen_syntax.documents import printable, refusal
from limen_syntax.numerals import read_number


def inputs_inline(inputs: Any, folder: Path) -> Any:
    """`inputs` as it was typed, but for the files. What is amiss otherwise is found later."""
    if not isinstance(inputs, Mapping):
        return inputs
    return {name: _input_inline(name, value, folder) for name, value in inputs.items()}


def correlations_inline(correlations: Any, folder: Path) -> Any:
    if not isinstance(correlations, list):
        return correlations
    return [_correlation_inline(i, entry, folder) for i, entry in enumerate(correlations)]


def hazard_inline(fields: Any, folder: Path) -> Any:
    if not isinstance(fields, Mapping):
        return fields
    return _read(fields, "rates", folder, lambda text: read_pairs(text, MAX_RATES), [])


def _input_inline(name: str, fields: Any, folder: Path) -> Any:
    if not isinstance(fields, Mapping):
        return fields
    fields = _data_inline(name, fields, folder)
    fields = _read(
        fields, "correlation", folder, lambda text: read_matrix(text, [], MAX_INPUTS), [], name
    )
    if isinstance(mesh := fields.get(key := _key(fields, "field")), Mapping):
        fields = {
            **fields,
            key: _read(
                mesh,
                "points",
                folder,
                lambda text: read_points(text, MAX_FIELD_POINTS),
                ["x"],
                name,
                "field",
            ),
        }
    return fields


def _data_inline(name: str, fields: Mapping[Any, Any], folder: Path) -> Mapping[Any, Any]:
    column, censored = (fields.get(_key(fields, key)) for key in ("column", "censored"))
    column, marks, noted = None if column is None else str(column), None, {}
    if isinstance(censored, Mapping | Censoring):
        try:
            marks = Censoring.model_validate(censored).marks()
        except ValidationError as error:
            field, message = StudyError.from_validation(error).problems[0]
            raise refusal(message, name, "censored", *field.split(".")) from None

    def read(text: str) -> list[float | str]:
        results, likely = read_results(text, column, marks, MAX_DATA)
        if likely:
            title, *values = (
                printable(x)[:MAX_TITLE_LENGTH] for x in (likely.column, *likely.values)
            )
            noted["seems_censored"] = {"column": title, "values": values, "side": likely.side}
        return results

    wanted = [title for title in (column, marks and marks.column) if title]
    return {**_read(fields, "data", folder, read, wanted, name), **noted}


def _correlation_inline(index: int, fields: Any, folder: Path) -> Any:
    if not isinstance(fields, Mapping):
        return fields
    between = fields.get(_key(fields, "between"))
    names = list(map(str, between)) if isinstance(between, list | tuple) else []
    for measure in MEASURES:
        fields = _read(
            fields, measure, folder, lambda text: read_matrix(text, names, MAX_INPUTS), names, index
        )
    return fields


def _key(fields: Mapping[Any, Any], name: str) -> Any:
    return next((key for key in fields if str(key).strip().casefold() == name), name)


def _read(
    fields: Mapping[Any, Any],
    name: str,
    folder: Path,
    reader: Callable[[str], Any],
    wanted: Sequence[str],
    *place: str | int,
) -> Mapping[Any, Any]:
    value = fields.get(key := _key(fields, name))
    if (
        not isinstance(value, str | PathLike)
        or read_number(str(value).replace(",", ".")) is not None
    ):
        return fields
    path = folder / Path(value).expanduser()
    try:
        return {**fields, key: reader(table_text(path, "", wanted))}
    except StudyError as error:
        raise refusal(str(error), *place, name) from None
    except ValueError as error:
        raise refusal(f"{path.name}: {error}", *place, name) from None
