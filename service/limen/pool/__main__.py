"""`python -m limen.pool MODULE`: a process that takes calls on the object of `MODULE.serve`.

With `--fork`, this one only loads the module, and forks a process for each request. That
takes milliseconds, where loading SciPy takes seconds.
"""

import gc
import os
import pickle
import signal
import socket
import sys
import threading
import traceback
from collections.abc import Callable
from contextlib import suppress
from importlib import import_module
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any, NoReturn

import cloudpickle

from limen_workers import processes

# When the machine runs out of memory, the kernel is to end these before the coordinator.
_OOM_SCORE = 500


def main() -> None:
    channel = os.dup(0)
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    gc.disable()
    serve = import_module(sys.argv[1]).serve
    # A collection in a fork would otherwise copy every page that holds an imported object.
    gc.freeze()
    gc.enable()
    if "--fork" in sys.argv:
        _fork_on_request(socket.socket(fileno=channel), serve)
    else:
        _take_calls(Connection(channel), serve)


def _fork_on_request(requests: socket.socket, serve: Callable[..., object]) -> None:
    signal.signal(signal.SIGCHLD, signal.SIG_IGN)
    while channels := socket.recv_fds(requests, 1, 1)[1]:
        if os.fork() == 0:
            requests.close()
            signal.signal(signal.SIGCHLD, signal.SIG_DFL)
            processes.die_with_parent()
            _take_calls(Connection(channels[0]), serve)
        os.close(channels[0])


def _take_calls(channel: Connection, serve: Callable[..., object]) -> NoReturn:
    """Each call has a thread, so a quick one waits for no slow one, and a hang-up is noticed."""
    try:
        with suppress(OSError):
            Path("/proc/self/oom_score_adj").write_text(str(_OOM_SCORE))
        channel.send(os.getpid())
        served, turn = serve(*channel.recv()), threading.Lock()

        def reply(number: int, method: str, arguments: tuple[Any, ...]) -> None:
            message = _answer(number, lambda: getattr(served, method)(*arguments))
            with turn, suppress(OSError):
                channel.send_bytes(message)

        while True:
            threading.Thread(target=reply, args=channel.recv(), daemon=True).start()
    except (EOFError, OSError):
        pass
    except Exception:
        traceback.print_exc()
    finally:
        os._exit(0)


def _answer(number: int, call: Callable[[], object]) -> bytes:
    """The call's number with what it returned and what it raised, of which one is None."""
    try:
        return cloudpickle.dumps((number, call(), None))
    except BaseException as error:
        error.add_note(traceback.format_exc())
        with suppress(Exception):
            message = cloudpickle.dumps((number, None, error))
            # An error with arguments of its own may be written, and yet not be read.
            pickle.loads(message)
            return message
        return pickle.dumps((number, None, RuntimeError(f"{type(error).__name__}: {error}")))


if __name__ == "__main__":
    with suppress(ConnectionError):
        main()
    os._exit(0)
