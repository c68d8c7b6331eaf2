"""Programs and rights that some tests need: missing ones skip for a user and fail in CI."""

import os
import shutil

import pytest


def unavailable(reason):
    if os.environ.get("CI"):
        pytest.fail(reason)
    pytest.skip(reason)


def require(name):
    return shutil.which(name) or unavailable(f"install {name} to run this test")
