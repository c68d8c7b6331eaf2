"""Programs and rights that some tests need: missing ones skip for a user and fail in CI."""

import importlib.util
import os
import shutil
import sys
from pathlib import Path

import pytest


def unavailable(reason):
    if os.environ.get("CI"):
        pytest.fail(reason)
    pytest.skip(reason)


def require(name):
    """On the PATH, or installed beside this Python by an environment that is not activated."""
    found = shutil.which(name) or shutil.which(name, path=Path(sys.executable).parent)
    return found or unavailable(f"install {name} to run this test")


def require_module(name):
    if not importlib.util.find_spec(name):
        unavailable(f"install {name} to run this test")
