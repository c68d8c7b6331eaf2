import json

import jsonschema
import pytest

from limen.files.documents import read_document
from limen.files.simulators import load_registered
from limen.study import Law, Study, limits
from limen_simulators.bundle import Bundle
from tests.support.documents import STANDARD, problem_of, schema_validator, study_of
from tests.support.simulators import EXAMPLES

COMMAND = {"kind": "command", "command": "solve", "outputs": {"g": {"pattern": "(.*)"}}}
TWO = {"a": STANDARD, "b": STANDARD}


def expression(**outputs):
    return {"kind": "expression", "outputs": outputs}


def distribution(**fields):
    return {"inputs": {"x": {"distribution": "normal", **fields}}}


def correlated(*entries):
    return {"inputs": {**TWO, "c": 1}, "correlations": list(entries)}


@pytest.mark.parametrize("path", sorted(EXAMPLES.rglob("*.yaml")), ids=lambda path: path.stem)
def test_examples_fit_the_schema_pack_and_survive_json(path):
    study = Study.load(path)
    schema_validator().validate(read_document(path))
    assert Bundle.pack(study.simulator).digest
    assert Study.from_text(json.dumps(study.model_dump(mode="json")), "json") == study


def test_the_schema_catches_a_wrong_field():
    document = read_document(EXAMPLES / "clamped-beam.yaml") | {"stop": {"tolerence": 0.1}}
    with pytest.raises(jsonschema.ValidationError, match="tolerence"):
        schema_validator().validate(document)


def test_defaults():
    study = study_of()
    assert (study.design.criterion, study.design.batch_size) == ("lsi", 4)
    assert (study.stop.tolerance, study.stop.max_evaluations) == (0.05, 200)
    assert (study.execution.timeout, study.execution.retries, study.seed) == (3600, 1, None)


def test_letter_case_is_free_except_in_the_users_names():
    study = study_of(
        inputs={"E": {"Distribution": "Gumbel_Min", "MEAN": 1, "std": 2}, "e": 3},
        simulator={"kind": "Expression", "outputs": {"g": "E - e"}},
        design={"criterion": "LSI", "batch-size": 2},
        execution={"memory": "2 GiB"},
    )
    assert study.inputs == {"E": Law(distribution="gumbel-min", mean=1, std=2), "e": 3.0}
    assert (study.design.batch_size, study.execution.memory) == (2, 2**31)


@pytest.mark.parametrize(
    ("fields", "field", "cause"),
    [
        (distribution(mean=0, std=-1), "inputs.x.std", "greater than or equal to 0"),
        (distribution(mean=0, stdev=1), "inputs.x.stdev", "did you mean std"),
        (distribution(mean=True, std=1), "inputs.x.mean", "not true"),
        (distribution(mean="1,5", std=1), "inputs.x.mean", "decimal point"),
        (distribution(mean=float("nan"), std=1), "inputs.x.mean", "finite"),
        (
            distribution(mean=0),
            "inputs.x",
            "takes (mean, std | variance | cov) or (location, scale)",
        ),
        (distribution(mean=1, std=1, cov=1), "inputs.x", "but has (mean, std, cov)"),
        (distribution(mean=1, std=1, lower=0), "inputs.x", "write truncate"),
        (distribution(mean=0, cov=0.1), "inputs.x.cov", "give std"),
        (distribution(mean=0, std=1e300), "inputs.x", "floating-point range"),
        (distribution(mean=1e9, std=1e-12), "inputs.x", "lost in rounding"),
        (distribution(mean=0, std=1, truncate=[2, 1]), "inputs.x.truncate", "below the high end"),
        (distribution(mean=0, std=1, truncate=[90, None]), "inputs.x.truncate", "leaves none"),
        (distribution(distribution="lognorm"), "inputs.x.distribution", "did you mean lognormal"),
        (
            distribution(distribution="lognormal", mean=1, log_std=1),
            "inputs.x",
            "(log_mean, log_std, [location])",
        ),
        (distribution(distribution="lognormal", mean=-1, std=1), "inputs.x", "above 0"),
        (distribution(distribution="lognormal", log_mean=3e7, log_std=1), "inputs.x", "range"),
        (distribution(distribution="uniform", lower=2, upper=1), "inputs.x", "below upper"),
        (distribution(distribution="triangular", lower=0, mode=3, upper=2), "inputs.x", "mode"),
        (distribution(distribution="beta", mean=0.5, std=0.6), "inputs.x", "below 0.5"),
        (distribution(distribution="beta", shape=2), "inputs.x.shape", "[a, b]"),
        (distribution(distribution="gamma", shape=-2, scale=1), "inputs.x.shape", "greater than 0"),
        (
            distribution(distribution="gamma", mean=1, cov=1e-5),
            "inputs.x",
            "use a normal distribution",
        ),
        (distribution(mean=1, std=0), "inputs", "all are constants"),
        ({"inputs": {"a b": STANDARD}}, "inputs.a b", "letters, digits and _"),
        ({"inputs": {f"x{i}": 1 for i in range(limits.MAX_INPUTS + 1)}}, "inputs", "at most"),
        (correlated({"between": ["a", "B"], "copula": 0}), "correlations.0.between", "mean b"),
        (correlated({"between": ["a", "c"], "copula": 0}), "correlations.0.between", "random"),
        (correlated({"between": ["a", "b"]}), "correlations.0", "exactly one"),
        (
            correlated(*[{"between": ["a", "b"], "copula": 0}] * 2),
            "correlations.1.between",
            "twice",
        ),
        ({"simulator": {"kind": "pyton"}}, "simulator.kind", "did you mean python"),
        ({"simulator": "clamped-beam"}, "simulator", "needs a kind"),
        ({"simulator": {"kind": "python", "function": "m.py"}}, "simulator.function", "model.py:"),
        ({"simulator": {"kind": "clamped-beam"}, "failure": "deflection > 1"}, "inputs", "length"),
        ({"simulator": {"kind": "clamped-beam", "duration": 1e9}}, "simulator", "at most"),
        ({"simulator": {**COMMAND, "command": "solve > out"}}, "simulator.command", "no shell"),
        (
            {"simulator": {**COMMAND, "outputs": {"g": {"pattern": "("}}}},
            "simulator.outputs.g.pattern",
            "regular",
        ),
        ({"simulator": expression(g="3 - X")}, "simulator.outputs.g", "did you mean x"),
        ({"simulator": expression(g="3 -")}, "simulator.outputs.g", "ends"),
        ({"simulator": expression(g="h", h="g")}, "simulator.outputs", "itself"),
        ({"simulator": expression(g="1", x="2")}, "inputs.x", "also the name of an output"),
        ({"simulator": expression(stress="x")}, "failure", "the outputs are stress"),
        ({"failure": "g"}, "failure", "not a comparison"),
        ({"design": {"batch_size": 10**6}}, "design.batch_size", "1000"),
        ({"design": {"criterion": "lis"}}, "design.criterion", "lsi"),
        ({"surrogate": {"alpha": 1}}, "surrogate", "both"),
        ({"execution": {"memory": 4}}, "execution.memory", "bytes"),
        ({"execution": {"resources": {"GPU": 1}}}, "execution.resources.GPU", "use cpus, gpus"),
        ({"name": "a\0b"}, "name", "control characters"),
        ({"\ud800": 1}, "\\ud800", "unknown field"),
        ({"seed": -1}, "seed", "0"),
        ({"scatter": "numeric"}, "scatter", "did you mean numerical"),
        ({"scatter": "non"}, "scatter", "did you mean none"),
    ],
)
def test_an_error_names_the_field_and_the_cause(fields, field, cause):
    problem = problem_of(**fields)
    assert problem.startswith(f"{field}: ")
    assert cause in problem


def test_a_study_is_repeatable_if_it_says_so_or_runs_limens_own_simulator():
    assert not study_of().is_repeatable and not study_of(simulator=COMMAND).is_repeatable
    assert "scatter" not in study_of().model_dump()
    stated = study_of(scatter="None")
    assert stated.is_repeatable and stated.model_dump()["scatter"] == "none"
    assert study_of(simulator=expression(g="3 - x")).is_repeatable


def test_local_references():
    assert (
        study_of(simulator=expression(g="x"), observations=[{"x": 1, "g": 1}]).local_references()
        == []
    )
    remote = {"kind": "umbridge", "url": "http://127.0.0.1:1"}
    for simulator in (COMMAND, remote, {"kind": "python", "function": "os:abort"}):
        references = study_of(simulator=simulator, observations="absent.csv").local_references()
        assert [field for field, _ in references] == ["simulator.kind", "observations"]


@pytest.mark.parametrize(
    "fields",
    [
        {"distribution": "lognormal", "log_mean": 1, "log_std": 0.2, "truncate": [1, 5]},
        {"distribution": "weibull", "shape": 2, "scale": 1, "location": 2},
        {"distribution": "beta", "shape": [2, 3], "lower": 1, "upper": 5},
        {"distribution": "triangular", "lower": 1, "mode": 2, "upper": 5},
        {"distribution": "exponential", "rate": 0.5},
    ],
)
def test_a_shifted_law_keeps_its_form(fields):
    original = Law(**fields)
    assert original.shifted(mean=3, std=0.5).moments() == pytest.approx((3, 0.5))
    quantiles = [
        distribution.marginal().from_standard([-2, 0, 2])
        for distribution in (original, original.shifted())
    ]
    assert quantiles[1] == pytest.approx(quantiles[0])
    assert original.shifted(std=-1) is None


def test_registered_simulators(tmp_path):
    (tmp_path / "pump.yaml").write_text("{kind: python, function: 'pump.py:flow'}")
    (tmp_path / "pump.py").write_text("")
    (tmp_path / "beam.yml").write_text("simulator: {kind: clamped-beam}")
    registered = load_registered(tmp_path)
    assert list(registered) == ["beam", "pump"]
    assert list(Bundle.pack(registered["pump"]).files) == ["pump.py"]
    (tmp_path / "bad.yaml").write_text("kind: python")
    assert problem_of(load_registered, tmp_path) == "bad.yaml: function: is required"
