"""Writing to the terminal. Users' text is shown with its control characters spelt out."""

from collections.abc import Iterable
from pathlib import Path

import typer
from pydantic import BaseModel

from limen_syntax.documents import printable


def show(lines: Iterable[str], *, err: bool = False) -> None:
    for line in lines:
        typer.echo(printable(line.expandtabs()), err=err)


def show_document(document: BaseModel, lines: Iterable[str], as_json: bool) -> None:
    if as_json:
        typer.echo(document.model_dump_json(indent=2))
    else:
        show(lines)


def write(text: str, path: Path | None) -> None:
    if path:
        path.write_bytes(text.encode())
    else:
        typer.echo(text.encode(), nl=False)
