"""`limen run --reuse`."""

import json

import pytest

from tests.support.studies import linear, to_budget


@pytest.mark.slow
def test_a_changed_study_is_told_of_reuse_and_takes_the_runs(cli):
    def run(failure, budget, *options):
        study = linear(failure=failure, stop=to_budget(budget))
        ran = cli("run", study, "--executor", "local", "--json", *options)
        return json.loads(ran.out), ran.err

    first, said = run("g < 0", 8, "--reuse")
    assert "No stored run" in said and first["reused"] == []
    assert "`limen run --reuse` takes its runs" in run("g < 1", 8)[1]
    second, said = run("g < 2", 2, "--reuse")
    assert "It starts from 8 stored runs" in said
    more, said = run("g < 2", 3, "--reuse")
    assert "Resuming" in said and (more["id"], more["reused"]) == (second["id"], second["reused"])
    refused = cli("run", linear(reuse=["nothing"]), "--executor", "local")
    assert refused.status == 2 and "reuse: there is no study nothing" in refused.err
