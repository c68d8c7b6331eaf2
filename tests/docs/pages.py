"""The manual's pages, and a reader who does all that a page says."""

import json
import os
import re
import shlex
import subprocess
from dataclasses import dataclass
from pathlib import Path

import typer
from typer.testing import CliRunner

import limen
from limen import Study
from limen.cli import app
from limen.results.address import DEFAULT_SERVER
from limen.results.documents import ProblemDocument
from limen.store import queries
from limen.store.database import Database, default_url

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
# The last paragraph before the fence, a mark of what the block needs, its language and its text.
_BLOCK = re.compile(r"((?:^.+\n)*)\n?(?:<!-- needs: (.+) -->\n)?^```(.*)\n((?s:.*?))^```\n", re.M)
_NEEDS = re.compile(r"<!-- needs: (.+) -->\n$")
_SAVED = re.compile(r"\b(?:as|here) `(\w+\.\w+)`")
_COMMANDS = typer.main.get_command(app).commands


@dataclass(frozen=True)
class Block:
    language: str
    text: str
    saved_as: str | None
    needs: str | None
    """The program or the machine without which it cannot be run."""

    @property
    def commands(self):
        lines = self.text.replace("\\\n", " ").splitlines()
        if self.language == "console":
            return [line[2:] for line in lines if line.startswith("$ ")]
        return lines if self.language == "sh" else []


def name_of(page):
    return str(page.relative_to(ROOT))


def blocks_of(page):
    """All but Sphinx's own directives."""
    found = []
    for lead, needs, language, text in _BLOCK.findall(page.read_text()):
        saved, marked = _SAVED.search(lead), _NEEDS.search(lead)
        if not language.startswith("{"):
            found.append(Block(language, text, saved and saved[1], needs or (marked and marked[1])))
    return found


def public_names():
    """What `limen` exports, with the methods and properties that Limen gives its classes."""
    found = {name: getattr(limen, name) for name in limen.__all__ if name != "__version__"}
    for name, value in list(found.items()):
        bases = [base for base in getattr(value, "__mro__", ()) if "limen" in base.__module__]
        for member in {member for base in bases for member in vars(base)}:
            if not member.startswith(("_", "model_")):
                found[f"{name}.{member}"] = getattr(value, member)
    return dict(sorted(found.items()))


def unknown_words(command):
    """Those of a `limen` command that the program does not have."""
    program, *words = shlex.split(command, comments=True)
    if program != "limen":
        return []
    if words[0] not in _COMMANDS:
        return words[:1]
    known = {flag for option in _COMMANDS[words[0]].params for flag in option.opts}
    return [word for word in words if word[0] == "-" and word.partition("=")[0] not in known]


class Reader:
    """Works in the current folder. `server` stands in for the coordinator at the usual address."""

    def __init__(self, server):
        self._server, self._id = server, None
        self.names = {"__name__": "__main__"}
        Path("examples").symlink_to(ROOT / "examples")

    def follow(self, block):
        if block.saved_as:
            Path(block.saved_as).write_text(block.text)
        if block.needs:
            return
        if block.language == "python":
            exec(compile(block.text, "<the manual>", "exec"), self.names)
        elif block.language == "yaml":
            Study.from_text(block.text)
        elif block.language == "json":
            ProblemDocument.model_validate_json(block.text)
        else:
            assert block.commands or block.saved_as, f"nothing runs this block:\n{block.text}"
        for command in block.commands:
            self._type(re.sub(r"\bID\b", self._id or "ID", command))

    @property
    def results(self):
        """Of the studies in this folder, oldest first."""
        database = Database(default_url(Path(".limen")))
        try:
            return queries.page(database, None, 50).items[::-1]
        finally:
            database.close()

    def _type(self, command):
        words = shlex.split(command.replace("$PWD", str(Path.cwd())), comments=True)
        if "limen" not in words:
            command = command.replace(DEFAULT_SERVER, self._server.url)
            self._id = json.loads(subprocess.check_output(command, shell=True))["id"]
            self._server.client.wait(self._id)
            return
        start = words.index("limen")
        variables = dict(os.environ, **dict(word.split("=", 1) for word in words[:start]))
        # Without this, a command would first ask whoever listens at the usual address.
        here = ["--data-dir", ".limen"] * (self._id in words or "list" in words)
        done = CliRunner().invoke(app, [*words[start + 1 :], *here], env=variables)
        assert done.exit_code == 0, (command, done.output, done.exception)
        if Path(".limen/limen.db").exists():
            self._id = self.results[-1].id
