"""Small disks that only one command sees, so that a test can fill them."""

import subprocess
from contextlib import suppress
from pathlib import Path

from tests.support.programs import require, unavailable


def on_small_disk(folder, megabytes=16):
    """A command prefix that mounts a tmpfs on `folder`, for that command alone."""
    folder.mkdir(parents=True, exist_ok=True)
    script = f'mount -t tmpfs -o size={megabytes}m tmpfs "$0" && exec "$@"'
    prefix = [require("unshare"), "--map-root-user", "--mount", "sh", "-c", script, folder]
    if subprocess.run([*prefix, "true"], capture_output=True).returncode:
        unavailable("this test needs the right to make a mount namespace")
    return prefix


def as_seen_by(process, path):
    return Path(f"/proc/{process.pid}/root{path}")


def fill(filler):
    """Write that file until its disk is full. Refuses any disk but a small one."""
    with filler.open("wb", buffering=0) as file:
        for _ in range(1024):
            with suppress(OSError):
                file.write(bytes(1 << 16))
                continue
            return
    filler.unlink()
    raise AssertionError(f"{filler} is not on a small disk")
