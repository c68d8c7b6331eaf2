"""The version of Limen that is installed."""

from importlib.metadata import version

VERSION = version("limen")
