"""An import path of 0.1.0. The package is `limen.server.api`."""
