"""A stand-in for a disk that has no locks, as Python on a compute node meets it."""

_SITE = """
import fcntl, os

def flock(*_):
    raise OSError({errno}, os.strerror({errno}))

fcntl.flock = flock
"""


def without_locks(folder, errno=524, more=""):
    """A folder for PYTHONPATH. `more` is further code for each Python to start with."""
    (folder / "site").mkdir()
    (folder / "site/sitecustomize.py").write_text(_SITE.format(errno=errno) + more)
    return str(folder / "site")
