"""The contract that orders the imports leaves no package out, and no files import each other."""

import ast
import pkgutil
import re
import tomllib
from graphlib import CycleError, TopologicalSorter
from pathlib import Path

import pytest

import limen

ROOT = Path(__file__).parents[1]


def test_every_package_has_a_layer():
    settings = tomllib.loads((ROOT / "pyproject.toml").read_text())
    linter = settings["tool"]["importlinter"]
    (contract,) = [each for each in linter["contracts"] if each["type"] == "layers"]
    layered = set(re.findall(r"[\w.]+", " ".join(contract["layers"])))
    packages = {f"limen.{module.name}" for module in pkgutil.iter_modules(limen.__path__)}
    assert layered == packages | set(linter["root_packages"]) - {"limen"}
    assert "ignore_imports" not in contract


def imports_under(*roots):
    """The modules that each module imports, inside functions and for type checking too."""
    files = {
        ".".join(path.relative_to(root).with_suffix("").parts).removesuffix(".__init__"): path
        for root in roots
        for path in root.rglob("*.py")
    }
    graph = {name: set() for name in files}
    for name, path in files.items():
        for node in ast.walk(ast.parse(path.read_bytes())):
            if isinstance(node, ast.Import):
                graph[name] |= {each.name for each in node.names}
            elif isinstance(node, ast.ImportFrom):
                assert not node.level, f"{name} has a relative import"
                inner = (f"{node.module}.{each.name}" for each in node.names)
                graph[name] |= {each if each in files else node.module for each in inner}
    return {name: found & files.keys() - {name} for name, found in graph.items()}


def circle_in(graph):
    try:
        TopologicalSorter(graph).prepare()
    except CycleError as error:
        return error.args[1][::-1]
    return None


def test_no_files_import_each_other():
    graph = imports_under(*(ROOT / name for name in ("service", "workers", "simulators")))
    assert {"limen", "limen_workers", "limen_simulators", "limen_syntax"} <= graph.keys()
    assert circle_in(graph) is None


@pytest.mark.parametrize("heading", ["def f():", "if TYPE_CHECKING:"])
def test_a_hidden_circle_is_found(tmp_path, heading):
    (tmp_path / "a.py").write_text("import b")
    (tmp_path / "b.py").write_text(f"{heading}\n    from a import x")
    assert set(circle_in(imports_under(tmp_path))) == {"a", "b"}
