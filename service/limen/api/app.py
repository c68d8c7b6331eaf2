"""An import path of 0.1.0. The module is `limen.server.api.app`."""

from limen.server.api.app import create_app

__all__ = ["create_app"]
