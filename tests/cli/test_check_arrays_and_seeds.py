"""`limen check` with a program that takes a seed, and one that prints a table."""

from tests.support.studies import linear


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
