"""The `simulator` part of a study, one model for each kind. Validating one touches no file."""

import os
import re
import shlex
from collections.abc import Callable, Mapping
from pathlib import Path, PurePosixPath
from typing import Annotated, Any, ClassVar, Literal, Self, get_args
from urllib.parse import urlsplit

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    JsonValue,
    field_serializer,
    field_validator,
    model_validator,
)
from pydantic.json_schema import SkipJsonSchema

from limen_syntax.arrays import MAX_VALUES
from limen_syntax.documents import (
    NUMERIC,
    Document,
    Name,
    Positive,
    Text,
    one_of,
    refusal,
    unless_given,
)

MAX_OUTPUTS = 1_000
# Elements times steps: 25 times the finest reference solve, and minutes of one core at most.
MAX_BEAM_WORK = 4_000_000
BEAM_INPUTS = ("length", "height", "density", "modulus", "poisson", "load")
# In a bundle, a function object is named as if it came from a module in this package.
IN_MEMORY = "__callable__"
# The output that holds the times of an FMU's histories.
TIME = "time"

Reduction = Literal["first", "last", "min", "max", "max-abs", "sum", "mean", "all"]


def _inside(path: str) -> str:
    pure = PurePosixPath(path)
    if pure.is_absolute() or ".." in pure.parts or not pure.parts:
        raise ValueError(f"{path} must be a relative path inside the run's folder")
    return str(pure)


RunPath = Annotated[Text, AfterValidator(_inside)]


class _Spec(Document):
    is_deterministic: ClassVar[bool] = False
    """Whether every simulator of this kind gives the same outputs at the same inputs."""
    deed: ClassVar[str | None] = None
    """What it does that a study sent over HTTP may not."""

    def output_names(self) -> list[str] | None:
        """The outputs, where they are known before a run."""
        outputs = getattr(self, "outputs", None)
        return None if outputs is None else list(outputs)

    def located(self, directory: Path) -> Self:
        """The same simulator, with its relative paths starting from `directory`."""
        return self


class _SpecWithFiles(_Spec):
    files: list[Text] | dict[RunPath, Text] = Field(default=[])
    """Files and folders that each run needs: a list, or {name in the run's folder: path}."""
    directory: Text | None = None
    """Where relative paths start. By default, the folder of the file that names them."""

    def located(self, directory: Path) -> Self:
        start = directory / Path(self.directory or ".").expanduser()
        return self.model_copy(update={"directory": str(start.resolve())})


class ClampedBeamSpec(_Spec):
    """The built-in nonlinear finite-element beam. Its output is `deflection`."""

    is_deterministic = True

    kind: Literal["clamped-beam"] = "clamped-beam"
    duration: Positive = 1e-3
    time_step: Positive = 1e-5
    elements: tuple[
        Annotated[int, Field(ge=1, le=1_000), NUMERIC], Annotated[int, Field(ge=1, le=16), NUMERIC]
    ] = (20, 1)
    """Along the half span, and through the height."""

    @model_validator(mode="after")
    def _bounded(self) -> Self:
        if self.time_step > self.duration:
            raise refusal("must not be longer than the duration", "time_step")
        if self.elements[0] * self.elements[1] * self.duration / self.time_step > MAX_BEAM_WORK:
            raise ValueError(f"elements times time steps may be at most {MAX_BEAM_WORK:,}")
        return self

    def output_names(self) -> list[str]:
        return ["deflection"]


class ExpressionSpec(_Spec):
    """Formulas over the inputs and each other."""

    is_deterministic = True

    kind: Literal["expression"] = "expression"
    outputs: dict[Name, Text] = Field(min_length=1, max_length=MAX_OUTPUTS)

    @field_validator("outputs")
    @classmethod
    def _formulas(cls, outputs: dict[str, str]) -> dict[str, str]:
        # NumPy loads only where it is needed: each run of a user's simulator imports this file.
        from limen_simulators.formulas import check_formulas

        check_formulas(outputs)
        return outputs


class PythonSpec(_SpecWithFiles):
    """A function that takes the inputs as keywords, and returns the outputs or one number, `g`."""

    deed = "runs code"

    kind: Literal["python"] = "python"
    function: Text | SkipJsonSchema[Callable[..., Any]]
    """`model.py:simulate` or `package.module:simulate`. In Python, also the function itself."""

    @field_serializer("function", when_used="json")
    def _as_text(self, function: Any) -> Text:
        return f"__main__:{name_of(function)}" if callable(function) else function

    @field_validator("function", mode="before")
    @classmethod
    def _module_and_name(cls, function: Any) -> Any:
        if callable(function):
            return function
        module, _, name = str(function).rpartition(":")
        dotted = name if module.endswith(".py") else f"{module}.{name}"
        if not all(part.isidentifier() for part in dotted.split(".")):
            raise ValueError("write it as model.py:simulate or package.module:simulate")
        return function


def name_of(function: Callable[..., Any]) -> str:
    """What to call a function object in messages: `simulate`, `lambda`, or its class's name."""
    inner = getattr(function, "func", function)
    name = str(getattr(inner, "__name__", type(inner).__name__)).strip("<>")
    return name if name.isidentifier() else "function"


def _choice(*words: str) -> BeforeValidator:
    return BeforeValidator(lambda word: word if word is None else one_of(word, words))


def _column(column: Any) -> Any:
    is_number = isinstance(column, int) and not isinstance(column, bool) and column >= 1
    if not (is_number or column is None or (isinstance(column, str) and column.strip())):
        raise ValueError("must be a name in the table's header, or a whole number from 1")
    return column


def _one_line(text: str) -> str:
    if not text.strip() or "\n" in text.strip():
        raise ValueError("must be text from one line of the file")
    return text.strip()


_Phrase = Annotated[Text, Field(max_length=1_000), AfterValidator(_one_line)]


class OutputSpec(Document):
    """Where one output is found after a command has run."""

    file: RunPath | None = None
    """By default, what the command prints."""
    pattern: Text | None = None
    """A regular expression whose first group is the number."""
    key: Text | None = None
    """A path into a JSON document, such as `results.stress.0`."""
    reduce: (
        Annotated[Reduction, BeforeValidator(lambda word: one_of(word, get_args(Reduction)))] | None
    ) = None
    """What to make of several numbers. By default, the last match or the last row. `all` gives
    them as an array."""
    column: Annotated[int | str | None, BeforeValidator(_column)] = unless_given()
    """A column of a table: its name in the header, or its number from 1."""
    row: _Phrase | None = unless_given("With `column`: the first cell of the rows to keep.")
    labels: Annotated[int | str | None, BeforeValidator(_column)] = unless_given()
    """With `reduce: all`: the column that names each row."""
    after: _Phrase | None = unless_given("Plain text that starts each part of the file to read.")
    before: _Phrase | None = unless_given("Plain text that ends it.")
    decimal: Annotated[Literal["point", "comma"] | None, _choice("point", "comma")] = unless_given()
    """The decimal mark. By default it is a point, and a comma between digits is refused."""
    suffixes: Annotated[Literal["spice", "none"] | None, _choice("spice", "none")] = unless_given()
    """With `spice`, 4.7u is 4.7e-6. With `none`, a letter after a number is a unit."""

    @model_validator(mode="after")
    def _one_way(self) -> Self:
        if [self.pattern, self.key, self.column].count(None) < 2:
            raise ValueError("give only one of pattern (for text), key (JSON) and column (a table)")
        if self.row is not None and self.column is None:
            raise refusal("needs a column", "row")
        if self.labels is not None and (self.column is None or self.reduce != "all"):
            raise refusal("needs a column, and reduce: all", "labels")
        if isinstance(self.labels, str) and isinstance(self.column, int):
            raise refusal("must be a number, as column is", "labels")
        if self.key is not None and (self.after or self.before):
            raise ValueError("after and before bound a text; JSON is read whole, by its key")
        try:
            re.compile(self.pattern or "")
        except (re.error, OverflowError, RecursionError) as error:
            raise refusal(f"is not a regular expression: {error}", "pattern") from None
        return self


def _words(command: Any) -> Any:
    if not isinstance(command, str):
        return command
    if os.name == "nt":
        # There a backslash separates folders, and escapes nothing.
        command = re.sub(
            r"'[^']*'|\\", lambda found: found[0] * (2 if found[0] == "\\" else 1), command
        )
    # The spaces inside a placeholder don't end a word.
    words = shlex.split(re.sub(r"\{\{\s*([^{}\s]+)\s*\}\}", r"{{\1}}", command))
    unquoted = re.sub(r"""'[^']*'|"[^"]*"|\\.""", "_", command).split()
    if sign := next((w for w in unquoted if re.fullmatch(r"&&?|\|\|?|;|<|\d?>.*", w)), None):
        raise ValueError(f"no shell runs the command, so {sign} cannot work; use sh -c '...'")
    return words


class CommandSpec(_SpecWithFiles):
    """A program that reads files made from templates, and writes its results as text or JSON."""

    deed = "runs a program"

    kind: Literal["command"] = "command"
    command: Annotated[
        list[str],
        Field(min_length=1),
        BeforeValidator(_words, json_schema_input_type=list[str] | str),
    ]
    templates: dict[RunPath, Text] = Field(default={})
    """{file to write in the run's folder: its template, with `{{ name }}` placeholders}."""
    outputs: dict[Name, OutputSpec] = Field(min_length=1, max_length=MAX_OUTPUTS)


class UmbridgeSpec(_Spec):
    """A model behind a UM-Bridge server."""

    deed = "calls a URL"

    kind: Literal["umbridge"] = "umbridge"
    url: Text
    model: Text = "forward"
    inputs: list[Name] | None = None
    """The inputs to send, in order. By default all of the study's, in its order."""
    outputs: list[Name] = Field(default=["g"], min_length=1, max_length=MAX_OUTPUTS)
    """A name for each number that the model returns, in order, or for each of its vectors."""
    config: dict[str, JsonValue] = Field(default={})

    @model_validator(mode="after")
    def _usable(self) -> Self:
        parts = urlsplit(self.url)
        if parts.scheme not in ("http", "https") or not parts.hostname:
            raise refusal("write it as http://host:port", "url")
        if len(set(self.outputs)) < len(self.outputs):
            raise refusal("names an output twice", "outputs")
        return self


class FmuSpec(_SpecWithFiles):
    """A Functional Mock-up Unit. The inputs set its parameters, and each output is a history."""

    deed = "runs code"

    kind: Literal["fmu"] = "fmu"
    file: Text
    stop_time: Positive
    time_step: Positive | None = None
    """Between two entries of a history. By default there are up to a thousand."""
    outputs: list[Name] = Field(min_length=1, max_length=MAX_OUTPUTS - 1)
    """The variables to record. `mass_v` stands for `mass.v`. Their times are the output `time`."""

    @model_validator(mode="after")
    def _bounded(self) -> Self:
        steps = self.stop_time / (self.time_step or self.stop_time)
        if (steps + 1) * len(self.output_names()) > MAX_VALUES:
            raise refusal(f"would give more than a run's {MAX_VALUES:,} values", "time_step")
        return self

    def output_names(self) -> list[str]:
        return list(dict.fromkeys([TIME, *self.outputs]))


class RegisteredSpec(_Spec):
    """A simulator that the coordinator's operator provides as NAME.yaml."""

    kind: Literal["registered"] = "registered"
    name: Text = Field(max_length=200)


class ExternalSpec(_Spec):
    """A simulator that Limen does not run. People or workers fetch its points, and answer them."""

    kind: Literal["external"] = "external"
    name: Text = Field(max_length=200)


_AnySpec = (
    ClampedBeamSpec
    | ExpressionSpec
    | PythonSpec
    | CommandSpec
    | UmbridgeSpec
    | FmuSpec
    | RegisteredSpec
    | ExternalSpec
)
NO_SIMULATOR = ExternalSpec(name="(none)")
"""Stands in where a study names no simulator, as one for a `Planner` need not."""
KINDS: dict[str, type[_AnySpec]] = {
    model.model_fields["kind"].default: model for model in get_args(_AnySpec)
}


def _by_kind(data: Any) -> Any:
    """Choose the model here, so that an error's path is the one that the user typed."""
    if isinstance(data, _Spec):
        return data
    if callable(data):
        return PythonSpec(function=data)
    keys = [key for key in data if str(key).lower() == "kind"] if isinstance(data, Mapping) else []
    if not keys:
        raise ValueError(f"needs a kind, as in {{kind: python}}; the kinds are {', '.join(KINDS)}")
    try:
        kind = one_of(data[keys[0]], KINDS)
    except ValueError as error:
        raise refusal(str(error), "kind") from None
    return KINDS[kind].model_validate({**data, keys[0]: kind})


SimulatorSpec = Annotated[_AnySpec, Field(discriminator="kind"), BeforeValidator(_by_kind)]
