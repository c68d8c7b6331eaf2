"""Hearing what a function prints in this process, for the rules in `outcomes`."""

import os
import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, redirect_stderr, redirect_stdout, suppress
from typing import Any, TextIO

_BLOCK_BYTES = 1 << 16
# A program that the function has left running may hold the pipe open.
_DRAIN_SECONDS = 1.0


@contextmanager
def overheard(wanted: bool) -> Iterator[list[str]]:
    """The pieces that Python, a compiled solver or a child process prints within the block."""
    pieces: list[str] = []
    with ExitStack() as stack:
        if wanted:
            for descriptor in (1, 2):
                stack.enter_context(_tapped(descriptor, pieces))
            # In a notebook, Python's own streams do not lead to those descriptors.
            for stream, redirect in ((sys.stdout, redirect_stdout), (sys.stderr, redirect_stderr)):
                if stream not in (sys.__stdout__, sys.__stderr__):
                    stack.enter_context(redirect(_Tee(stream, pieces)))
        yield pieces


class _Tee:
    def __init__(self, stream: TextIO, pieces: list[str]) -> None:
        self._stream, self._pieces = stream, pieces

    def write(self, text: str) -> int:
        self._pieces.append(text)
        return self._stream.write(text)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)


@contextmanager
def _tapped(descriptor: int, pieces: list[str]) -> Iterator[None]:
    _flush()
    original, onward = os.dup(descriptor), os.dup(descriptor)
    reading, writing = os.pipe()
    os.dup2(writing, descriptor)
    os.close(writing)
    heard = bytearray()
    pump = threading.Thread(target=_pass_on, args=(reading, onward, heard), daemon=True)
    pump.start()
    try:
        yield
    finally:
        _flush()
        os.dup2(original, descriptor)
        os.close(original)
        pump.join(_DRAIN_SECONDS)
        pieces.append(heard.decode(errors="replace"))


def _pass_on(reading: int, onward: int, heard: bytearray) -> None:
    with os.fdopen(reading, "rb", 0) as source, os.fdopen(onward, "wb", 0) as target:
        while block := source.read(_BLOCK_BYTES):
            heard += block
            with suppress(OSError):
                target.write(block)


def _flush() -> None:
    import ctypes

    for stream in filter(None, (sys.__stdout__, sys.__stderr__)):
        stream.flush()
    # A compiled solver's output waits in the C library's buffer.
    with suppress(OSError, TypeError):
        ctypes.CDLL(None).fflush(None)
