"""Child processes that talk in lines of JSON, and end when their parent does."""

import json
import os
import subprocess
import sys
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, TextIO


class Child:
    """`python -m module`, in a session of its own so that Ctrl-C reaches only the parent.

    Settings go through the pipe, since a command line would show a database's password.
    """

    def __init__(
        self, module: str, environment: Mapping[str, str], cwd: Path | None = None
    ) -> None:
        self.process = subprocess.Popen(
            [sys.executable, "-P", "-m", module],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=environment,
            cwd=cwd,
            text=True,
            start_new_session=True,
        )
        assert self.process.stdin and self.process.stdout
        self._stdin, self._stdout = self.process.stdin, self.process.stdout

    def send(self, message: Any) -> None:
        """A dead child is noticed by `receive`, not here."""
        with suppress(OSError, ValueError):
            print(json.dumps(message), file=self._stdin, flush=True)

    def receive(self) -> Any:
        """The next message, or None once the child has died."""
        line = self._stdout.readline()
        return json.loads(line) if line.endswith("\n") else None

    def hang_up(self) -> None:
        """Close the child's input, which tells it to exit."""
        with suppress(OSError):
            self._stdin.close()

    def kill(self) -> int:
        self.process.kill()
        self.hang_up()
        return self.process.wait()


class Parent:
    """The child's end. It takes both streams for itself, so nothing else can read or write them."""

    def __init__(self) -> None:
        self._stdin: TextIO = os.fdopen(os.dup(0))
        self._stdout: TextIO = os.fdopen(os.dup(1), "w")
        os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
        os.dup2(2, 1)

    def send(self, message: Any) -> None:
        with suppress(OSError):
            print(json.dumps(message), file=self._stdout, flush=True)

    def receive(self) -> Any:
        """The next message, or None once the parent has hung up or died."""
        line = self._stdin.readline()
        return json.loads(line) if line.endswith("\n") else None
