"""The environment that keeps Ray quiet, and the one that simulators get back."""

import os
import secrets
import site
from contextlib import suppress
from pathlib import Path

from pydantic import ByteSize, TypeAdapter, ValidationError

_REAL_HOME = "LIMEN_REAL_HOME"
# LIMEN_DATABASE may hold a password, and LIMEN_NOTIFY a key.
COORDINATOR_SECRETS = ("LIMEN_TOKEN", "LIMEN_WORKER_TOKEN", "LIMEN_DATABASE", "LIMEN_NOTIFY")
# Enough for a solver to return its licence, and short enough for Ctrl-C.
_GRACE_SECONDS = 10.0
# A coordinator that fails on one day is back on the next.
_ORPHAN_SECONDS = 24 * 3600.0
_QUIET = {
    "RAY_USAGE_STATS_ENABLED": "0",
    # `ray start --head` sends one report even when reports are off. Port 0 takes no connection.
    "RAY_USAGE_STATS_REPORT_URL": "http://127.0.0.1:0",
    "RAY_ENABLE_AUTO_CONNECT": "0",
    "RAY_ENABLE_UV_RUN_RUNTIME_ENV": "0",
    # Ray cannot see a solver's memory, and would kill the workers of other runs. Supervisors can.
    "RAY_memory_monitor_refresh_ms": "0",
    "RAY_worker_oom_score_adjustment": "0",
}


def plain_environment() -> dict[str, str]:
    """This process's without the secrets, for a child that works in another folder."""
    environment = {k: v for k, v in os.environ.items() if k not in COORDINATOR_SECRETS}
    if paths := environment.get("PYTHONPATH"):
        absolute = (str(Path(path).absolute()) for path in paths.split(os.pathsep))
        environment["PYTHONPATH"] = os.pathsep.join(absolute)
    return environment


def ray_environment(scratch: Path, *, loopback: bool) -> dict[str, str]:
    """The environment for a process that imports Ray: it contacts nobody but its cluster.

    Ray asks the cloud metadata services who it is unless HOME holds a bootstrap file, so HOME
    becomes a folder of `scratch`. With `loopback`, Ray listens on no other interface.
    """
    environment = plain_environment() | _QUIET | _private_home(scratch / "home")
    environment["RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER"] = "0" if loopback else "1"
    # Python looks for `pip install --user` packages under HOME.
    environment["PYTHONUSERBASE"] = site.getuserbase()
    if "RAY_AUTH_TOKEN" not in environment and default_token_file().is_file():
        environment.setdefault("RAY_AUTH_TOKEN_PATH", str(default_token_file()))
    return environment


def embedded_environment(scratch: Path) -> dict[str, str]:
    """For a Ray of this process's own, which no other has any reason to reach."""
    token = {"RAY_AUTH_MODE": "token", "RAY_AUTH_TOKEN": secrets.token_hex(32)}
    return ray_environment(scratch, loopback=True) | token


def default_token_file() -> Path:
    """Where Ray would look for its token, had HOME not been changed."""
    return Path.home() / ".ray" / "auth_token"


def launcher_environment() -> dict[str, str]:
    """This process's environment without secrets or Ray's variables, and with the user's HOME."""
    environment = {k: v for k, v in plain_environment().items() if not k.startswith("RAY_")}
    # Licences and caches are there.
    if home := environment.pop(_REAL_HOME, None):
        environment["HOME"] = home
    return environment


def grace_seconds() -> float:
    """How long a run has between SIGTERM and SIGKILL."""
    return seconds_from("LIMEN_GRACE_SECONDS", _GRACE_SECONDS)


def orphan_seconds() -> float:
    """How long a run with no time limit goes on with no sign of its coordinator."""
    return seconds_from("LIMEN_ORPHAN_SECONDS", _ORPHAN_SECONDS)


def seconds_from(variable: str, default: float) -> float:
    try:
        return max(0.0, float(os.environ[variable]))
    except (KeyError, ValueError):
        return default


def bytes_in(size: str) -> int:
    """Read a size such as `4 GB` or `512MiB`. A bare number is most likely a slip, unless 0."""
    with suppress(ValidationError):
        count = int(TypeAdapter(ByteSize).validate_python(size))
        if count == 0 or not size.strip()[-1].isdigit():
            return count
    raise ValueError(f"{size!r} is no size; write one such as 4GB")


def _private_home(home: Path) -> dict[str, str]:
    home.mkdir(mode=0o700, exist_ok=True)
    (home / "ray_bootstrap_config.yaml").write_text("{}\n")
    return {"HOME": str(home), _REAL_HOME: str(Path.home())}
