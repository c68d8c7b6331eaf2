import sys

import pytest

import limen
from limen_simulators.bundle import Bundle
from limen_simulators.protocol import SimulationError
from limen_simulators.python import call
from limen_simulators.specs import PythonSpec
from tests.support.simulators import run_once, spec_of


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Writes files and runs them, then forgets their modules, as a run's own process would."""
    monkeypatch.setattr(sys, "path", list(sys.path))

    def run(sources, function="model.py:simulate", inputs=None, **fields):
        for name, text in sources.items():
            (tmp_path / name).parent.mkdir(exist_ok=True, parents=True)
            (tmp_path / name).write_text(text, encoding="utf-8")
        spec = spec_of(tmp_path, kind="python", function=function, **fields)
        return run_once(spec, inputs or {"x": 2.0}, tmp_path)

    yield run
    for name, module in list(sys.modules.items()):
        if str(tmp_path) in str(vars(module).get("__spec__")):
            del sys.modules[name]


def returning(value):
    return {"model.py": f"import numpy\ndef simulate(x):\n    return {value}"}


@pytest.mark.parametrize(
    ("value", "outputs"),
    [
        ("3 - x", {"g": 1.0}),
        ("numpy.array([x])", {"g": 2.0}),
        ("numpy.ma.masked_less([x], 0)", {"g": 2.0}),
        ("{'a': numpy.float32(x), 'broke': x > 1, 'note': 'ok'}", {"a": 2.0, "broke": 1.0}),
        ("x, None", {"g": [2.0, None]}),
        ("{'a': [x], 'b': {'top': x}, 'x': [x, x]}", {"a": [2.0], "b": {"top": 2.0}}),
        ("numpy.full((1, 2), x)", {"g": [[2.0, 2.0]]}),
    ],
)
def test_what_a_function_may_return(run, value, outputs):
    assert run(returning(value)).outputs == outputs


@pytest.mark.parametrize(
    ("value", "reason"),
    [
        ("None", "returned None"),
        ("{'g': None}", "None for g"),
        ("float('nan')", "g is nan"),
        ("numpy.ma.masked_less([x], 5).max()", "g is nan"),
        ("{'g': 1, 'x': x / 1000}", "x is also an input"),
        ("(-x) ** 0.5", "must return one number"),
        ("[[x, x], [x]]", "output g has rows of 2 and of 1"),
        ("numpy.zeros(250_001)", "has 250,001 values, and a run may give 250,000"),
        ("{'g': [], 'h': [None]}", "output g has no number in it"),
        ("'1.0'", "must return one number"),
        ("exit(0)", "SystemExit"),
        ("open('table.csv')", "list what it reads under files"),
    ],
)
def test_what_is_a_failed_run(run, value, reason):
    with pytest.raises(SimulationError, match=reason):
        run(returning(value))


def test_an_array_that_is_refused_leaves_the_other_outputs(run):
    many = "'cube': numpy.zeros((2, 2, 2)), 'a': numpy.ones(200_000), 'b': numpy.ones(100_000)"
    result = run(returning(f"{{'g': x, {many}}}"))
    assert list(result.outputs) == ["g", "b"] and len(result.outputs["b"]) == 100_000
    assert {name: cause for name, (_, cause) in result.unread.items()} == {
        "cube": "setup",
        "a": "setup",
    }
    assert "200,000 of the run's 300,001 values" in result.unread["a"][0]


def test_only_a_function_that_names_the_seed_gets_it():
    def outputs(function, inputs, seed):
        return call("f", function, inputs, seed).outputs

    assert outputs(lambda x, run_seed: run_seed, {"x": 1.0}, 7) == {"g": 7}
    assert outputs(lambda **all: len(all), {"x": 1.0}, 7) == {"g": 1}
    assert outputs(lambda x, run_seed=3: run_seed, {"x": 1.0}, None) == {"g": 3}
    assert outputs(lambda **all: all["run_seed"], {"run_seed": 5}, None) == {"g": 5}
    with pytest.raises(SimulationError, match="only if its study says scatter: real"):
        outputs(lambda x, run_seed: x, {"x": 1.0}, None)


def test_an_exception_keeps_its_message_and_traceback(run):
    with pytest.raises(SimulationError, match=r"ZeroDivisionError: .*by zero") as caught:
        run(returning("x / 0"))
    assert "line 3, in simulate" in caught.value.log


def test_sibling_modules_and_listed_files_travel(run):
    sources = {
        "src/model.py": "import helper\ndef simulate(x):\n    return helper.scale() * x",
        "src/helper.py": "def scale():\n    from steel.grades import FACTOR\n    return FACTOR",
        "src/steel/__init__.py": "",
        "src/steel/grades.py": "FACTOR = float(open('data/factor.txt').read())",
        "data/factor.txt": "21",
    }
    assert run(sources, "src/model.py:simulate", files=["data/factor.txt"]).outputs == {"g": 42.0}


def test_a_module_by_name_beside_the_study_or_installed(run):
    sources = {
        "plant/__init__.py": "K = 5",
        "plant/pump.py": "from . import K\nflow = lambda x: K * x",
    }
    assert run(sources, "plant.pump:flow").outputs == {"g": 10.0}
    with pytest.raises(SimulationError, match=r"as package\.module:function"):
        run(sources, "plant/pump.py:flow")
    assert run({}, "builtins:dict").outputs == {"x": 2.0}


def test_any_input_name_arrives(run):
    source = {"model.py": "def simulate(µ, **others):\n    return µ + others['lambda']"}
    assert run(source, inputs={"µ": 1.0, "lambda": 2.0}).outputs == {"g": 3.0}


def test_wrong_names_say_how_to_mend_them(run):
    with pytest.raises(SimulationError, match="parameters are x and the inputs are y") as caught:
        run(returning("x"), inputs={"y": 1.0})
    assert caught.value.permanent
    with pytest.raises(SimulationError, match="did you mean simulate"):
        run(returning("x"), "model.py:simulation")


def test_a_script_that_runs_its_own_study_does_not_start_it_again_in_each_run(run):
    script = "import limen\ndef simulate(x):\n    return x\n"
    with pytest.raises(SimulationError, match='if __name__ == "__main__"'):
        run({"model.py": script + "limen.run('absent.yaml')"})
    with pytest.raises(limen.StudyError, match="cannot read"):
        limen.run("absent.yaml")


def test_a_function_of_the_main_module_is_refused_with_the_way_to_name_it():
    with pytest.raises(ValueError, match=r"no worker can import.*model\.py:simulate"):
        Bundle.pack(PythonSpec(function="__main__:simulate"))
