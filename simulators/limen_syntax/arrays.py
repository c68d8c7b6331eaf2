"""An output of a run, in the one form in which it is sent, stored and told to a planner.

| output | form |
|---|---|
| a number | `1.5` |
| a vector or a history | `[1.5, None, 2.0]` |
| a matrix | `[[1.5, 2.0], [None, 3.0]]`, row by row |
| labelled numbers, or a Series | `{"north": 1.5, "south": None}` |
| a frame | `{"0": {"north": 1.5}, "1": {"north": 2.0}}`, row by row, each with every column |
| words that label an axis | `["north", "south"]` |

A missing entry is None. Entries may be infinite, except in JSON, where the largest number stands
for that: `bounded` and `unbounded` go between the two.
"""

import math
import sys
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from itertools import chain
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

MAX_VALUES = 250_000
"""Of one run, in all its outputs together."""
MAX_LABEL_LENGTH = 200

Entry: TypeAlias = float | None
Output: TypeAlias = (
    float
    | list[Entry]
    | list[list[Entry]]
    | dict[str, Entry]
    | dict[str, dict[str, Entry]]
    | list[str]
)

_LARGEST = sys.float_info.max


class OutputError(ValueError):
    """A value that cannot be an output. The message follows the output's name."""


class Labelled(NamedTuple):
    values: "NDArray[np.float64]"
    """Of no, one or two dimensions, with NaN for what is missing."""
    labels: tuple[tuple[str, ...] | None, ...]
    """Of each dimension, or None where it has none."""


def as_output(value: Any) -> Output:
    """What a simulator gave, in its form above. None is NaN. Raises OutputError."""
    labels, items = _split(value)
    if items is None:
        number = _entry(value)
        return math.nan if number is None else number
    if items and all(isinstance(item, str) for item in items):
        return [_label(item) for item in items]
    if set(map(type, items)) != {float} and any(map(is_array_like, items)):
        return _matrix(labels, items)
    entries = [_entry(item) for item in items]
    return entries if labels is None else dict(zip(labels, entries, strict=True))


def as_given(value: Any) -> Output:
    """As `as_output`, but a NumPy array of one entry is a number, as a solver's answer often is."""
    is_single = hasattr(value, "item") and math.prod(getattr(value, "shape", ())) == 1
    output = as_output(value[(0,) * value.ndim] if is_single and _is_cube(value) else value)
    if is_single and not is_words(output):
        return as_output(entries_of(output)[0])
    return output


def as_array(output: Output) -> Labelled:
    """An output as numbers. Words have no value, and are their own labels."""
    # Most runs need not load NumPy.
    import numpy as np

    shape = shape_of(output)
    labels: list[tuple[str, ...] | None] = [None] * len(shape)
    if isinstance(output, dict):
        labels[0] = tuple(output)
        if len(shape) == 2:
            labels[1] = tuple(_first(output))
    if is_words(output):
        return Labelled(np.full(shape, np.nan), (tuple(entries_of(output)),))
    return Labelled(np.array(entries_of(output), dtype=float).reshape(shape), tuple(labels))


def is_array(output: Any) -> bool:
    """Whether an output is more than a number."""
    return isinstance(output, list | dict)


def is_words(output: Output) -> bool:
    return isinstance(output, list) and isinstance(_first(output), str)


def shape_of(output: Any) -> tuple[int, ...]:
    return (len(output), *shape_of(_first(output))) if is_array(output) else ()


def size_of(output: Output) -> int:
    return math.prod(shape_of(output))


def entries_of(output: Any) -> list[Any]:
    """Every entry, row by row."""
    if not is_array(output):
        return [output]
    items = list(output.values()) if isinstance(output, dict) else output
    return list(chain.from_iterable(map(entries_of, items))) if is_array(_first(items)) else items


def has_value(output: Output) -> bool:
    """False for NaN, and for an array that is empty or wholly missing."""
    return any(entry is not None and entry == entry for entry in entries_of(output))


def check_size(outputs: Mapping[str, Output]) -> None:
    """Raise OutputError if these are too many values for one run."""
    if (total := sum(map(size_of, outputs.values()))) > MAX_VALUES:
        raise OutputError(f"the outputs have {total:,} values, and a run may give {MAX_VALUES:,}")


def bounded(output: Output) -> Output:
    """For JSON: with the largest number in place of infinity."""
    return _mapped(output, lambda x: math.copysign(_LARGEST, x) if math.isinf(x) else x)


def unbounded(output: Output) -> Output:
    """From JSON: with infinity in place of the largest number."""
    return _mapped(output, lambda x: x * math.inf if abs(x) == _LARGEST else x)


def _mapped(output: Any, change: Callable[[float], float]) -> Any:
    if isinstance(output, float):
        return change(output)
    if isinstance(output, list):
        return [change(x) if type(x) is float else _mapped(x, change) for x in output]
    if isinstance(output, dict):
        return {label: _mapped(item, change) for label, item in output.items()}
    return output


def _first(output: Any) -> Any:
    return next(iter(output.values() if isinstance(output, dict) else output), None)


def _is_cube(value: Any) -> bool:
    return len(getattr(value, "shape", ())) > 2


def is_array_like(value: Any) -> bool:
    """Whether what a user gave is meant as an array."""
    if value is None or isinstance(value, float | int | str | bytes):
        return False
    return isinstance(value, Mapping | Sequence) or len(getattr(value, "shape", ())) > 0


def _split(value: Any) -> tuple[list[str] | None, list[Any] | None]:
    """The labels and the items of an array's first dimension. A number has neither."""
    if not is_array_like(value):
        return None, None
    shape = tuple(value.shape) if hasattr(value, "shape") else (len(value),)
    _check_shape(shape)
    if isinstance(value, Mapping):
        return _labels(value), list(value.values())
    if not hasattr(value, "shape"):
        return None, list(value)
    if hasattr(value, "iloc"):
        items = value.to_numpy(dtype=object, na_value=None).tolist()
        if len(shape) == 2:
            columns = _labels(value.columns)
            items = [dict(zip(columns, row, strict=True)) for row in items]
        return _labels(value.index), items
    # A masked entry becomes None. Times would become counts of their own unit.
    if getattr(getattr(value, "dtype", None), "kind", "") in ("M", "m"):
        raise OutputError("holds dates or durations; give them as numbers, such as seconds")
    if not hasattr(value, "tolist"):
        raise OutputError(f"is a {type(value).__name__}; give it as a NumPy array")
    return None, value.tolist()


def _check_shape(shape: tuple[int, ...]) -> None:
    if len(shape) > 2:
        raise OutputError(f"has {len(shape)} dimensions, and an output may have two")
    if (size := math.prod(shape)) > MAX_VALUES:
        raise OutputError(f"has {size:,} values, and a run may give {MAX_VALUES:,}")


def _matrix(labels: list[str] | None, items: list[Any]) -> Output:
    """Rows of one length. If either dimension has labels, the other is labelled by position."""
    rows: list[tuple[list[str] | None, list[Any]]] = []
    for item in items:
        own, entries = _split(item)
        if entries is None:
            raise OutputError("mixes numbers and rows of numbers")
        if rows and (own is None) != (rows[0][0] is None):
            raise OutputError("mixes rows that have labels and rows that have none")
        if rows and own is None and len(entries) != len(rows[0][1]):
            raise OutputError(
                f"has rows of {len(rows[0][1]):,} and of {len(entries):,} values; "
                "fill the short ones with nan"
            )
        _check_shape((len(items), len(entries)))
        rows.append((own, [_entry(entry) for entry in entries]))
    if labels is None and rows[0][0] is None:
        return [entries for _, entries in rows]
    named = [dict(zip(own or _positions(entries), entries, strict=True)) for own, entries in rows]
    columns = dict.fromkeys(chain.from_iterable(named))
    _check_shape((len(named), len(columns)))
    return {
        label: columns | row for label, row in zip(labels or _positions(named), named, strict=True)
    }


def _positions(items: Sequence[Any]) -> list[str]:
    return [str(position) for position in range(len(items))]


def _entry(value: Any) -> Entry:
    if type(value) is float:
        return value if value == value else None
    if value is None:
        return None
    if is_array_like(value):
        raise OutputError("has more than two dimensions, and an output may have two")
    try:
        # NumPy's masked value is no value, yet its item() is 0.
        if hasattr(value, "filled"):
            value = value.astype(float).filled(math.nan)
        plain = value.item() if hasattr(value, "item") else value
        if isinstance(plain, str | bytes):
            raise TypeError
        return _entry(float(plain))
    except (TypeError, ValueError, RuntimeError, OverflowError):
        shown = "too large a number" if isinstance(value, int) else f"{value!r:.60}"
        raise OutputError(f"holds {shown}, which is not a real number") from None


def _labels(keys: Iterable[Any]) -> list[str]:
    labels = [_label(key) for key in keys]
    if len(set(labels)) < len(labels):
        raise OutputError(f"has the label {Counter(labels).most_common(1)[0][0]!r} twice")
    return labels


def _label(key: Any) -> str:
    text = ", ".join(map(str, key)) if isinstance(key, tuple) else str(key)
    if len(text) > MAX_LABEL_LENGTH:
        raise OutputError(f"has a label of more than {MAX_LABEL_LENGTH} characters: {text[:40]}…")
    # UTF-8 has no lone surrogates.
    return text.encode(errors="replace").decode()
