"""A real PostgreSQL server of the tests' own, for root and for any other user."""

import os
import secrets
import shutil
import signal
import socket
import subprocess
import tempfile
from pathlib import Path
from urllib.parse import quote

import psycopg

from tests.support.programs import unavailable
from tests.support.waiting import until


class Postgres:
    """`with Postgres() as server:` listens on `host` alone, and asks for `password`."""

    def __init__(self, host="127.0.0.1", port=None, password="a-password-for-tests"):
        self.host, self.password = host, password
        self.port = port or _free_port()
        self._programs = _programs()
        # PostgreSQL refuses to run as root, and its user cannot enter pytest's folders.
        self._user = {"user": "nobody", "cwd": "/"} if os.geteuid() == 0 else {}

    def __enter__(self):
        self._folder = Path(tempfile.mkdtemp(prefix="limen-postgres-", dir=_scratch()))
        (self._folder / "password").write_text(self.password)
        if self._user:
            shutil.chown(self._folder, self._user["user"])
        options = ["-U", "limen", "-A", "scram-sha-256", "-E", "UTF8", "--no-locale", "--no-sync"]
        command = [self._programs / "initdb", *options, f"--pwfile={self._folder}/password"]
        subprocess.run(
            [*command, self._folder / "data"], check=True, capture_output=True, **self._user
        )
        with (self._folder / "data" / "pg_hba.conf").open("a") as rules:
            print("host all all samenet scram-sha-256", file=rules)
        self.start()
        return self

    def __exit__(self, *_):
        self.crash()
        shutil.rmtree(self._folder)

    def start(self):
        options = ["-D", self._folder / "data", "-h", self.host, "-p", str(self.port), "-k", ""]
        # Not UTC, so that a time stored without its zone would come back wrong.
        options += ["-c", "fsync=off", "-c", "timezone=Asia/Kolkata"]
        self._process = subprocess.Popen(
            [self._programs / "postgres", *options], stderr=subprocess.DEVNULL, **self._user
        )
        until(self._answers, "PostgreSQL")

    def crash(self):
        """Stop at once, with no goodbye to clients and no checkpoint."""
        self._process.send_signal(signal.SIGQUIT)
        self._process.wait()

    def new_database(self, name=None):
        name = name or f"test_{secrets.token_hex(4)}"
        with psycopg.connect(self._url("postgres"), autocommit=True) as connection:
            connection.execute(f"CREATE DATABASE {name}")
        return self._url(name)

    def _url(self, name):
        return f"postgresql://limen:{quote(self.password, safe='')}@{self.host}:{self.port}/{name}"

    def _answers(self):
        assert self._process.poll() is None, "PostgreSQL did not start"
        try:
            psycopg.connect(self._url("postgres")).close()
        except psycopg.OperationalError:
            return False
        return True


def _scratch():
    """Memory, where there is room: each database is hundreds of files, which are slow to delete."""
    memory = Path("/dev/shm")
    return memory if memory.is_dir() and shutil.disk_usage(memory).free > 2**32 else "/tmp"


def _programs():
    # Debian keeps the server's programs off the path.
    found = shutil.which("initdb") or max(
        Path("/usr/lib/postgresql").glob("*/bin/initdb"), default=None
    )
    return (
        Path(found).resolve().parent
        if found
        else unavailable("install postgresql to run this test")
    )


def _free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]
