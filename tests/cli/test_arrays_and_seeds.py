"""Seeds and arrays on the command line."""

import csv
import json
from pathlib import Path

import pytest

from tests.support.studies import external, linear


def program(script, outputs, **fields):
    simulator = {"kind": "command", "command": ["sh", "-c", script], "outputs": outputs}
    return linear(**fields) | {"simulator": simulator}


def test_a_program_has_its_seed_in_the_template_and_the_environment(cli):
    script = "echo {{ x1 }} {{ x2 }} g={{ run_seed }}$LIMEN_RUN_SEED"
    study = program(script, {"g": {"pattern": r"g=(\S+)"}})
    refused = cli("check", study)
    assert refused.status and "only if its study says scatter: real" in refused.err
    checked = cli("check", study | {"scatter": "real"})
    assert not checked.status and "with the seed 1" in checked.out and "g=11" in checked.out


def test_an_array_is_summed_up_with_its_source_and_a_misuse_is_named(cli):
    script = r"printf 'line load\nnorth 80\nsouth 95\n'"
    outputs = {"load": {"column": "load", "labels": "line", "reduce": "all"}}
    checked = cli("check", program(script, outputs, failure="max(load) > 100"))
    assert "load=(2 values, 80 to 95)" in checked.out and "margin 5" in checked.out
    assert (
        "all of 2, from line 2 to line 3 of the standard output, under 'line load'" in checked.out
    )
    misused = cli("check", program(script, outputs, failure="load > 100"))
    assert misused.status and "failure: cannot read the run's outputs" in misused.err


@pytest.mark.slow
def test_arrays_are_told_by_hand_with_their_seeds_and_corrected(cli):
    study = external(failure="max(load) > 9", scatter="real", design={"initial_points": 4})
    header, first, *_ = cli("ask", study).out.splitlines()
    assert header == "id,x1,x2,run_seed,load,means,error"
    Path("told.csv").write_text(f'{header}\n{first.removesuffix(",,")}"[1, 2]",,\n')
    told = cli("tell", study, "told.csv", "--json")
    assert "1 new" in told.err
    store = json.loads(told.out)["id"], "--data-dir", ".limen"
    assert not cli("correct", *store, 1, "--output", "load=[3, nan]", "--reason", "a slip").status
    row = next(csv.DictReader(cli("export", *store).out.splitlines()))
    assert [row["run_seed"], row["load[1]"], row["load[2]"]] == [first.split(",")[3], "3.0", "nan"]
