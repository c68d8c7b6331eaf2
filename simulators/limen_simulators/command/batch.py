"""Starting a program on Windows, where it may be a batch file."""

import re
from collections.abc import Mapping
from pathlib import Path

from limen_simulators.protocol import SimulationError

_EXTENSIONS = (".com", ".exe", ".bat", ".cmd")
_BATCH = (".bat", ".cmd")
# Words that mean nothing to cmd.exe. Solvers' own batch files expect `job=x` with no quotes.
_PLAIN = re.compile(r"[\w.:/\\=+@#$*?-]+", re.ASCII)


def windows_command(
    words: list[str], folder: Path, environment: Mapping[str, str]
) -> tuple[list[str] | str, dict[str, str]]:
    """What to start, and variables to add to its environment.

    cmd.exe reads a batch file's arguments as a command. It replaces a variable by its value only
    once, so a word that is passed in one, between quotes, keeps its `%` and its `&`.
    """
    variables = {name.upper(): value for name, value in environment.items()}
    program = _find(words[0], folder, variables)
    if not program.lower().endswith(_BATCH):
        return [program, *words[1:]], {}
    parts, added = [], {}
    for number, word in enumerate([program, *words[1:]]):
        if "\n" in word or "\r" in word:
            message = f"cannot start {words[0]}: a batch file's argument cannot hold a line break"
            raise SimulationError(message, permanent=True, cause="setup")
        if not word:
            parts.append('""')
        elif _PLAIN.fullmatch(word):
            parts.append(word)
        else:
            # A backslash before a quote would escape it for the program that the file starts.
            added[f"LIMEN_WORD_{number}"] = re.sub(r'(\\+)(?="|$)', r"\1\1", word).replace(
                '"', '""'
            )
            parts.append(f'"%LIMEN_WORD_{number}%"')
    shell = variables.get("COMSPEC", "cmd.exe")
    return f'"{shell}" /d /v:off /s /c "{" ".join(parts)}"', added


def _find(word: str, folder: Path, variables: Mapping[str, str]) -> str:
    """As cmd.exe would: in the run's folder and then on the PATH, with each of PATHEXT."""
    listed = variables.get("PATHEXT", "").lower().split(";")
    extensions = [each for each in listed if each in _EXTENSIONS] or _EXTENSIONS
    names = [word] if word.lower().endswith(_EXTENSIONS) else [word + each for each in extensions]
    places = [folder]
    if not re.search(r"[/\\]", word):
        places += [Path(part.strip('"')) for part in variables.get("PATH", "").split(";") if part]
    found = (folder / place / name for place in places for name in names)
    return next((str(path) for path in found if path.is_file()), word)
