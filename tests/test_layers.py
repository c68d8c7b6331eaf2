"""The contract that orders the imports leaves no package out."""

import pkgutil
import re
import tomllib
from pathlib import Path

import limen


def test_every_package_has_a_layer():
    settings = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text())
    linter = settings["tool"]["importlinter"]
    (contract,) = [each for each in linter["contracts"] if each["type"] == "layers"]
    layered = set(re.findall(r"[\w.]+", " ".join(contract["layers"])))
    packages = {f"limen.{module.name}" for module in pkgutil.iter_modules(limen.__path__)}
    assert layered == packages | set(linter["root_packages"]) - {"limen"}
    assert "ignore_imports" not in contract
