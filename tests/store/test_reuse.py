"""Which stored runs a study with `reuse` takes, and what they mean to it."""

import pytest

from limen import Planner, Study, StudyError
from limen.archive.importing import import_study
from limen.archive.reading import read_archive
from limen.archive.writing import write_archive
from limen.coordinator.registry import Registry
from limen.store import commands, leases, queries, reuse
from limen.store.answers import Answer, record_answer
from limen.store.corrections import CorrectionRequest, correct
from limen.store.progress import PlanRecorder
from tests.support.studies import NORMAL, external


class Store:
    def __init__(self, database):
        self.database = database
        leases.beat(database, "first")

    def submit(self, key=None, **fields):
        study = Study(**external() | fields)
        bundle = Registry().pack(study).to_bytes()
        return commands.submit(self.database, study, bundle, "first", key)

    def ran(self, answers, extra=None, **fields):
        """A study with a run at each x1. An answer that is None is g = 3 − x1."""
        study_id = self.submit(**fields)
        points = [{"x1": x1, "x2": 0.0, **(extra or {})} for x1 in answers]
        PlanRecorder(self.database, study_id, "first", 0).add_points(points, 1, 1)
        for number, (x1, answer) in enumerate(answers.items(), 1):
            answer = Answer(**answer or {"outputs": {"g": 3 - x1}})
            record_answer(self.database, study_id, number, answer)
        return study_id

    def correct(self, study_id, run, **fields):
        correct(self.database, study_id, run, CorrectionRequest(reason="a slip", **fields))

    def observed(self, study_id):
        study = Study(**queries.definition(self.database, study_id))
        return sorted(
            ((p["x1"], result) for p, result in study.observed_runs()), key=lambda r: r[0]
        )

    def origins(self, study_id):
        return {
            e.study: (e.runs, e.left_out) for e in queries.result(self.database, study_id).reused
        }


@pytest.fixture
def store(database):
    return Store(database)


def test_runs_are_taken_once_as_corrected_and_outlive_their_study(store, tmp_path):
    old = store.ran(dict.fromkeys([0.0, 1.0, 2.0, 4.0, 5.0]))
    twin = store.ran(dict.fromkeys([0.0, 1.0, 2.0 + 1e-6, 4.0]))
    store.ran({7.0: None}, simulator={"kind": "external", "name": "another"})
    store.correct(old, 1, outputs={"g": 9})
    store.correct(old, 2, exclude=True)
    store.correct(old, 5, repeat=True)
    other = {"inputs": {"x1": NORMAL | {"mean": 1}, "x2": NORMAL}, "failure": "g < 1"}
    new = store.submit(reuse="all", observations=[{"x1": 4, "x2": 0, "g": -1}], **other)
    assert store.origins(new) == {old: ([1], 0), twin: ([3], 0)}
    for gone in (old, twin):
        commands.delete(store.database, gone)
    (tmp_path / "new.limen").write_bytes(write_archive(store.database, new))
    copy = import_study(store.database, read_archive(tmp_path / "new.limen"))
    expected = [(0.0, {"g": 9}), (2.0 + 1e-6, {"g": 3 - (2.0 + 1e-6)}), (4.0, {"g": -1})]
    assert store.observed(copy) == expected and store.origins(copy) == store.origins(new)
    third = store.submit(reuse=[new])
    assert store.observed(third) == expected[:2] and store.origins(third) == store.origins(new)


def test_a_copy_gives_way_to_its_corrected_original(store):
    old = store.ran(dict.fromkeys([0.0, 1.0]))
    middle = store.submit(reuse=[old])
    store.correct(old, 1, exclude=True)
    store.correct(old, 2, outputs={"g": 7})
    assert store.observed(store.submit(reuse=[middle])) == [(1.0, {"g": 7})]


def test_a_run_with_no_value_is_read_by_the_new_rules(store):
    answers = {
        0.0: None,
        1.0: {"error": "diverged"},
        2.0: {"error": "no licence"},
        3.0: {"error": "too slow", "cause": "time-limit"},
        4.0: {"means": "failure"},
    }
    old = store.ran(answers, outcomes=[{"contains": "diverged", "means": "failure"}])
    store.ran({5.0: {"error": "no such solver"}})
    rules = [{"contains": "licence", "means": "outage"}]
    new = store.submit(reuse="all", outcomes=rules)
    assert store.observed(new) == [(0.0, {"g": 3}), (1.0, None), (4.0, "failure")]
    assert store.origins(new) == {old: ([1, 2, 5], 2)}
    # A person's verdict was on another criterion.
    rules = [{"contains": "diverged", "means": "safe"}]
    new = store.submit(reuse=[old], outcomes=rules, failure="g < -9")
    assert store.observed(new) == [(0.0, {"g": 3}), (1.0, "safe"), (2.0, None)]


def test_seeds_and_arrays_come_along_and_a_run_that_lacks_an_output_does_not(store):
    fields = {"scatter": "real", "failure": "max(load) > 9"}
    answer = {"outputs": {"load": {"north": 1, "south": None}}}
    for seed in (11, 12, 12):
        store.ran({0.0: answer}, {"run_seed": seed}, **fields)
    study = Study(**queries.definition(store.database, store.submit(reuse="all", **fields)))
    assert sorted(point["run_seed"] for point, _ in study.observed_runs()) == [11, 12]
    assert [result["load"]["north"] for _, result in study.observed_runs()] == [1, 1]
    assert store.observed(store.submit(reuse="all", scatter="real")) == []


def test_a_run_that_the_inputs_cannot_take_or_that_is_one_too_many_is_left_out(store, monkeypatch):
    old = store.ran(dict.fromkeys([900.0, 0.1, 0.2, 0.3]))
    monkeypatch.setattr(reuse, "MAX_OBSERVATIONS", 2)
    inputs = {"x1": {"distribution": "uniform", "lower": 0, "upper": 1}, "x2": NORMAL}
    assert store.origins(store.submit(reuse="all", inputs=inputs)) == {old: ([2, 3], 2)}
    monkeypatch.setattr(reuse, "MAX_REUSED_VALUES", 4)
    assert store.origins(store.submit(reuse="all", inputs=inputs)) == {old: ([2], 3)}


def test_a_study_that_cannot_be_reused_is_named_with_the_reason(store):
    def with_cells(cells):
        return {"inputs": {"x1": NORMAL, "x2": NORMAL, "cells": cells}}

    old = store.ran({0.0: None}, {"cells": 4.0}, **with_cells(4))
    refusals = {
        "there is no study 0123456789ab": {"reuse": ["0123456789ab"]},
        "only one of the two has cells": {},
        "holds cells at 4": with_cells(8),
        "holds cells at 4, and": with_cells(NORMAL),
        "another simulator": with_cells(4) | {"simulator": {"kind": "external", "name": "new"}},
    }
    for words, fields in refusals.items():
        with pytest.raises(StudyError, match=f"reuse: .*{words}"):
            store.submit(**{"reuse": [old]} | fields)
        assert store.origins(store.submit(**fields | {"reuse": "all"})) == {}


def test_a_key_gives_the_same_study_after_its_source_has_gone(store):
    old = store.ran({0.0: None})
    new = store.submit("key", reuse=[old])
    commands.delete(store.database, old)
    assert store.submit("key", reuse=[old]) == new


def test_a_planner_refuses_reuse_and_an_id_must_be_text():
    with pytest.raises(StudyError, match="reuse: a Planner has no store"):
        Planner(Study(**external(reuse="all")))
    with pytest.raises(ValueError, match="in quotes"):
        Study(**external(reuse=[123456789012]))


def test_runs_go_to_the_level_that_has_their_constants_and_simulator(store):
    def with_cells(cells, **levels):
        return {"inputs": {"x1": NORMAL, "x2": NORMAL, "cells": cells}, "fidelities": levels}

    def levels_in(study_id):
        runs = Study(**queries.definition(store.database, study_id)).observed_runs()
        return sorted((point["cells"], point.get("fidelity", "full")) for point, _ in runs)

    coarse = store.ran({0.0: None}, {"cells": 2.0}, **with_cells(2))
    fine = store.ran({0.0: None}, {"cells": 8.0}, **with_cells(8))
    with pytest.raises(StudyError, match=r"add `fidelities: {earlier: {inputs: {cells: 2}}}`"):
        store.submit(reuse=[coarse], **with_cells(8))
    other = {"inputs": {"cells": 2}, "simulator": {"kind": "external", "name": "another"}}
    both = store.submit(reuse="all", **with_cells(8, other=other, old={"inputs": {"cells": 2}}))
    assert levels_in(both) == [(2, "old"), (8, "full")]
    reused = queries.result(store.database, both).reused
    assert {each.study: each.by_fidelity for each in reused} == {fine: {}, coarse: {"old": 1}}
    commands.delete(store.database, coarse)
    assert levels_in(store.submit(reuse=[both], **with_cells(2))) == [(2, "full")]
