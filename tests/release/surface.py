"""All that users may rely on, as lines of fact. A line may be added, and never lost."""

import inspect
import json
from pathlib import Path
from types import SimpleNamespace

import typer
from pydantic import BaseModel

import limen
from limen.api.app import create_app
from limen.cli import app
from limen.settings import Settings

_PROSE = {"description", "summary", "title", "info", "tags", "examples"}


def openapi():
    document = create_app(SimpleNamespace(settings=Settings())).openapi()
    yield from _facts(document, "")


def command_line():
    root = typer.main.get_command(app)
    for name, command in {"": root, **root.commands}.items():
        arguments = [p for p in command.params if p.param_type_name == "argument"]
        required = [p.name for p in command.params if p.required and p not in arguments]
        yield f"limen {name}: {len(arguments)} arguments, required options {required}"
        for option in command.params:
            for flag in option.opts if option not in arguments else ():
                kind = "flag" if option.is_flag else "values" if option.multiple else "value"
                yield f"limen {name} {flag}: {kind}, default {option.default}"
                if option.envvar:
                    yield f"limen {name} {flag}: variable {option.envvar}"


def python():
    for name in limen.__all__:
        yield f"limen.{name}"
        value = getattr(limen, name)
        if inspect.isclass(value):
            yield from _class_facts(f"limen.{name}", value)
        elif callable(value):
            yield from _signature_facts(f"limen.{name}", value)


SURFACES = {"openapi": openapi, "command-line": command_line, "python": python}


def pin_file(name):
    return Path(__file__).with_name(f"{name}.txt")


def _facts(node, path):
    if isinstance(node, dict):
        if node.get("additionalProperties") is False:
            # These are what users write: one more required field would break their files.
            yield f"{path} requires {sorted(node.get('required', []))}"
        for key, value in node.items():
            if key not in _PROSE or path.endswith("properties"):
                yield from _facts(value, f"{path} {key}".strip())
    elif isinstance(node, list):
        for item in node:
            name = item.get("name", "") if isinstance(item, dict) else ""
            yield from _facts(item, f"{path} {name}".strip())
    else:
        yield f"{path} = {json.dumps(node)}"


def _class_facts(path, cls):
    is_model = issubclass(cls, BaseModel)
    yield from (f"{path}.{field}" for field in (cls.model_fields if is_model else ()))
    own = [base for base in cls.__mro__ if base.__module__.startswith("limen")]
    for name in {name for base in own for name in vars(base)}:
        if name == "__init__" or not name.startswith(("_", "model_")):
            yield f"{path}.{name}"
            if inspect.isroutine(member := getattr(cls, name)):
                yield from _signature_facts(f"{path}.{name}", member)


def _signature_facts(path, function):
    parameters = inspect.signature(function).parameters.values()
    yield f"{path} requires {[p.name for p in parameters if p.default is p.empty]}"
    for position, parameter in enumerate(parameters):
        where = "by name" if parameter.kind is parameter.KEYWORD_ONLY else f"at {position}"
        default = "" if parameter.default is parameter.empty else f" = {parameter.default}"
        yield f"{path} takes {parameter.name}{default} {where}"
