"""Cheaper levels on the command line."""

import json
from pathlib import Path

import pytest

from tests.support.studies import external, linear, to_budget

pytestmark = pytest.mark.slow


def function(folder, offset):
    """Each has a file of the same name, so no level may see another's."""
    Path(folder).mkdir(exist_ok=True)
    Path(folder, "model.py").write_text(f"def g(x1, x2, cells): return {offset} + 1 / cells - x1")
    return {"kind": "python", "function": f"{folder}/model.py:g"}


def test_a_finer_mesh_is_told_how_to_use_the_old_runs_and_then_does(cli):
    def study(cells, **fields):
        return linear(None, {"cells": cells}, **fields) | {"simulator": function("full", 3)}

    def run(*arguments):
        ran = cli("run", *arguments, "--executor", "local", "--json")
        return json.loads(ran.out), ran.err

    old, _ = run(study(2, stop=to_budget(4)))
    _, said = run(study(8, stop=to_budget(2)))
    assert f"If {old['id']} ran" in said and "{earlier: {inputs: {cells: 2}}}" in said
    levels = {"earlier": {"inputs": {"cells": 2}, "cost": 0.2}}
    levels["other"] = {"simulator": function("other", 4), "cost": 0.2}
    new = study(8, fidelities=levels, stop=to_budget(8))
    checked = cli("check", new).out
    assert "g=3.125" in checked and "g=3.5" in checked and "g=4.125" in checked
    result, _ = run(new, "--reuse")
    assert {e["study"]: e["by_fidelity"] for e in result["reused"]}[old["id"]] == {"earlier": 4}
    rows = [x.split(",") for x in cli("export", result["id"], "--data-dir", ".limen").out.split()]
    x1, g, level = (rows[0].index(name) for name in ("x1", "g", "fidelity"))
    offsets = {(row[level], round(float(row[x1]) + float(row[g]), 9)) for row in rows[1:]}
    assert {("full", 3.125), ("other", 4.125)} == offsets - {("earlier", 3.5)}


def test_ask_makes_the_runs_of_a_level_that_is_not_external(cli):
    levels = {"model": {"simulator": function("model", 3), "cost": 0.1}}
    header, *rows = cli("ask", external(constants={"cells": 8}, fidelities=levels)).out.split()
    assert header == "id,x1,x2,cells,fidelity,g,means,error"
    assert {row.split(",")[4] for row in rows} == {"full"}
    [result] = json.loads(cli("list", "--json", "--data-dir", ".limen").out)["items"]
    assert result["evaluations"]["by_fidelity"]["model"] == result["evaluations"]["succeeded"] > 0
