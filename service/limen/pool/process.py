"""One process of a pool, as its parent sees it."""

import itertools
import socket
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress
from multiprocessing.connection import Connection
from queue import SimpleQueue
from typing import Any, NamedTuple

import psutil

from limen_workers import system
from limen_workers.environment import plain_environment

_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


class ProcessEndedError(Exception):
    """The process was ended on purpose, through no fault of its study. Another may be asked."""


class ProcessCrashedError(ProcessEndedError):
    """The process has died by itself, or by another's hand."""


class OverLimitError(Exception):
    """The process was ended for what it took. The message says what, after "needs"."""


class Starter:
    """Starts the processes that serve one module."""

    def __init__(self, module: str) -> None:
        self._command = [sys.executable, "-P", "-m", "limen.pool", module]
        if system.CAN_FORK:
            self._command.append("--fork")
        self._server: tuple[subprocess.Popen[bytes], socket.socket] | None = None
        self._spawned: list[subprocess.Popen[bytes]] = []
        self._turn = threading.RLock()
        self._closed = False

    def prepare(self) -> None:
        """Load the module now, so that the first process starts at once."""
        with self._turn:
            if system.CAN_FORK and not (self._server or self._closed):
                ours, theirs = socket.socketpair()
                with theirs:
                    self._server = self._spawn(theirs), ours

    def start(self) -> Connection:
        """The way to a new process, or OSError."""
        ours, theirs = socket.socketpair()
        with ours, theirs, self._turn:
            if self._closed:
                raise OSError("the pool is closed")
            if system.CAN_FORK:
                self._fork(theirs)
            else:
                living = [each for each in self._spawned if each.poll() is None]
                self._spawned = [*living, self._spawn(theirs)]
            return Connection(ours.detach())

    def close(self) -> None:
        with self._turn:
            self._closed = True
            self._end_server()

    def _fork(self, channel: socket.socket) -> None:
        for is_last_try in (False, True):
            self.prepare()
            assert self._server
            try:
                socket.send_fds(self._server[1], [b"."], [channel.fileno()])
                return
            except OSError:
                self._end_server()
                if is_last_try:
                    raise

    def _spawn(self, channel: socket.socket) -> subprocess.Popen[bytes]:
        # In a group of its own, so that Ctrl-C reaches only the parent.
        environment = plain_environment() | _ONE_THREAD
        return subprocess.Popen(
            self._command, stdin=channel.fileno(), env=environment, process_group=0
        )

    def _end_server(self) -> None:
        if self._server:
            (server, requests), self._server = self._server, None
            requests.close()
            server.kill()
            server.wait()


class _Call(NamedTuple):
    answer: Future[Any]
    seconds_before: float


class Process:
    """Takes calls at once, and starts when its pool has a place for it.

    Attributes:
        study: The id of the study that it works for.
        weight: That study's claim to the cores, against the others'.
        seconds: The processor time that it has used.
        memory: The bytes that it holds.
        held_back: The seconds for which its present calls have waited for a place or a core.
    """

    def __init__(self, study: str, weight: float, on_change: Callable[[], None]) -> None:
        self.study, self.weight = study, weight
        self.seconds = self.held_back = 0.0
        self.memory = self._first_memory = 0
        self.is_started = self.is_stopped = False
        self.changed_at = time.monotonic()
        self._on_change = on_change
        self._calls: dict[int, _Call] = {}
        self._numbers = itertools.count()
        self._requests: SimpleQueue[Any] = SimpleQueue()
        self._handle: psutil.Process | None = None
        self._ended: Exception | None = None
        self._lock = threading.Lock()

    def call(self, method: str, *arguments: Any) -> Future[Any]:
        """Call a method of the object that the process serves. Only `end` takes a call back."""
        answer: Future[Any] = Future()
        answer.set_running_or_notify_cancel()
        with self._lock:
            if self._ended:
                answer.set_exception(self._ended)
                return answer
            number = next(self._numbers)
            self._calls[number] = _Call(answer, self.seconds)
            self._requests.put((number, method, arguments))
            self.changed_at = time.monotonic()
        self._on_change()
        return answer

    def end(self, error: Exception | None = None) -> None:
        """Kill it. Its calls, and any later one, raise `error`."""
        with self._lock:
            self._ended = self._ended or error or ProcessEndedError("its work was called off")
            calls, self._calls = self._calls, {}
        self._requests.put(None)
        self._signal(psutil.Process.kill)
        for call in calls.values():
            call.answer.set_exception(self._ended)
        self._on_change()

    @property
    def is_busy(self) -> bool:
        return bool(self._calls)

    @property
    def own_memory(self) -> int:
        """What it has taken since its start. The rest it shares with the other forks."""
        return max(self.memory - self._first_memory, 0)

    @property
    def has_ended(self) -> bool:
        return self._ended is not None

    @property
    def call_seconds(self) -> float:
        """The processor time since its oldest unanswered call."""
        with self._lock:
            began = (call.seconds_before for call in self._calls.values())
            return self.seconds - min(began, default=self.seconds)

    def start(self, starter: Starter, arguments: tuple[Any, ...]) -> None:
        self.is_started = True
        threading.Thread(target=self._send, args=(starter, arguments), daemon=True).start()

    def measure(self) -> float:
        """Bring `seconds` and `memory` up to date, and give the seconds that are new."""
        before = self.seconds
        if self._handle:
            with suppress(psutil.Error):
                self.seconds = sum(self._handle.cpu_times()[:2])
                self.memory = self._handle.memory_info().rss
        return max(self.seconds - before, 0.0)

    def set_stopped(self, stopped: bool) -> None:
        if stopped != self.is_stopped and self._handle:
            self.is_stopped = stopped
            self._signal(psutil.Process.suspend if stopped else psutil.Process.resume)

    def _signal(self, send: Callable[[psutil.Process], None]) -> None:
        if self._handle:
            with suppress(psutil.Error):
                send(self._handle)

    def _send(self, starter: Starter, arguments: tuple[Any, ...]) -> None:
        """On a thread of its own, because a stopped process reads nothing."""
        try:
            with starter.start() as channel:
                self._handle = psutil.Process(channel.recv())
                self._first_memory = self._handle.memory_info().rss
                reader = threading.Thread(target=self._receive, args=(channel,), daemon=True)
                reader.start()
                with suppress(OSError):
                    channel.send(arguments)
                    for request in iter(self._requests.get, None):
                        channel.send(request)
                self._signal(psutil.Process.kill)
                reader.join()
        except (OSError, EOFError, psutil.Error) as error:
            self.end(ProcessCrashedError(f"its process could not start: {error!r}"))

    def _receive(self, channel: Connection) -> None:
        try:
            while True:
                self._deliver(*channel.recv())
        except (OSError, EOFError):
            self.end(ProcessCrashedError("its process has died"))
        except Exception as error:
            self.end(error)

    def _deliver(self, number: int, value: Any, error: BaseException | None) -> None:
        if isinstance(error, MemoryError):
            return self.end(OverLimitError("more memory than the machine has"))
        with self._lock:
            call = self._calls.pop(number, None)
            self.changed_at, self.held_back = time.monotonic(), 0.0
        self._on_change()
        if call and error:
            call.answer.set_exception(error)
        elif call:
            call.answer.set_result(value)
        return None
