"""The environment that keeps Ray quiet, and the one that simulators get back."""

import os
import secrets
import site
from pathlib import Path

_REAL_HOME = "LIMEN_REAL_HOME"
# LIMEN_DATABASE may hold a password.
COORDINATOR_SECRETS = ("LIMEN_TOKEN", "LIMEN_DATABASE")
_QUIET = {
    "RAY_USAGE_STATS_ENABLED": "0",
    # `ray start --head` sends one report even when reports are off. Port 0 takes no connection.
    "RAY_USAGE_STATS_REPORT_URL": "http://127.0.0.1:0",
    "RAY_ENABLE_AUTO_CONNECT": "0",
    "RAY_ENABLE_UV_RUN_RUNTIME_ENV": "0",
}


def ray_environment(scratch: Path, *, loopback: bool) -> dict[str, str]:
    """The environment for a process that imports Ray: it contacts nobody but its cluster.

    Ray asks the cloud metadata services who it is unless HOME holds a bootstrap file, so HOME
    becomes a folder of `scratch`. With `loopback`, Ray listens on no other interface.
    """
    environment = {k: v for k, v in os.environ.items() if k not in COORDINATOR_SECRETS}
    environment |= _QUIET | _private_home(scratch / "home")
    environment["RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER"] = "0" if loopback else "1"
    # Python looks for `pip install --user` packages under HOME.
    environment["PYTHONUSERBASE"] = site.getuserbase()
    if paths := environment.get("PYTHONPATH"):
        absolute = (str(Path(path).absolute()) for path in paths.split(os.pathsep))
        environment["PYTHONPATH"] = os.pathsep.join(absolute)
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


def restore_home() -> None:
    """Give this worker the user's own HOME, where licences and caches are."""
    if home := os.environ.pop(_REAL_HOME, None):
        os.environ["HOME"] = home


def simulator_environment() -> dict[str, str]:
    """This process's environment without Limen's secrets and without Ray's variables."""
    return {
        name: value
        for name, value in os.environ.items()
        if name not in COORDINATOR_SECRETS and not name.startswith("RAY_")
    }


def _private_home(home: Path) -> dict[str, str]:
    home.mkdir(mode=0o700, exist_ok=True)
    (home / "ray_bootstrap_config.yaml").write_text("{}\n")
    return {"HOME": str(home), _REAL_HOME: str(Path.home())}
