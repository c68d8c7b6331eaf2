"""A study in one file: out and in unchanged, and refused if the file is not sound."""

import json
import pickle
import random
import zipfile
from dataclasses import replace

import pytest

import limen
from limen.archive import layout
from limen.archive.importing import import_study
from limen.archive.reading import read_archive
from limen.archive.writing import write_archive
from limen.coordinator.registry import Registry
from limen.store import commands, leases, queries
from limen.store.errors import ConflictError
from limen.store.events import events_after
from limen.store.record import Record
from limen.study import Study, StudyError
from limen_simulators.bundle import Bundle
from limen_simulators.specs import UmbridgeSpec
from tests.store.test_corrections import asked, put_right, study  # noqa: F401
from tests.support.archives import (
    damaged,
    edited,
    members_of,
    release_archives,
    release_stores,
    zipped,
)
from tests.support.studies import linear


@pytest.fixture(scope="module")
def archives(tmp_path_factory):
    return release_archives(tmp_path_factory.mktemp("releases"))


@pytest.fixture
def read(tmp_path):
    def read_bytes(content):
        (tmp_path / "study.limen").write_bytes(content)
        return read_archive(tmp_path / "study.limen")

    return read_bytes


def test_each_kind_of_study_goes_out_and_in_unchanged(database, read, tmp_path):
    names = []
    for source in release_stores(tmp_path):
        for result in queries.page(source, None, 99).items:
            packed = write_archive(source, result.id)
            assert import_study(database, read(packed)) == result.id
            before, after = Record.load(source, result.id), Record.load(database, result.id)
            if result.evaluations.running == 0:
                assert after.events[-1].action == "import"
                assert replace(after, events=after.events[:-1]) == before
                again, blank = write_archive(database, result.id), {"events.jsonl": b""}
                assert members_of(again) | blank == members_of(packed) | blank
                names.append(result.name)
    assert {"verified", "failed", "verdict", "inputs", "collapse", "curve", "sizing"} <= set(names)
    assert {"corrected", "reused", "history", "scatter", "levels"} <= set(names)


def test_corrections_and_events_travel_and_a_study_under_way_is_paused(database, study, read):  # noqa: F811
    commands.replace_imported_code(database, study, Registry().pack(Study(**linear())).to_bytes())
    put_right(database, study, 2, outputs={"g": -2})
    logged = len(events_after(database, None).items)
    copy = import_study(database, read(write_archive(database, study)), "importer")
    original, imported = Record.load(database, study), Record.load(database, copy)
    assert copy != study and imported.evaluations == original.evaluations
    assert [each.action for each in imported.events] == ["submit", "correct", "import"]
    assert len(events_after(database, None).items) == logged + 1
    assert (imported.result.state, imported.result.created_by) == ("paused", "owner")
    assert queries.responsible(database, copy) == "importer"
    commands.resume(database, copy)
    assert leases.claim(database, "first") == [copy]


def test_no_command_starts_a_study_whose_code_came_in_an_archive(database, archives, read):
    # The definition names a formula, and the simulator's files hold a Python function.
    code = members_of(archives["collapse"])["simulator.zip"]
    disguised = zipped(members_of(archives["verdict"]) | {"simulator.zip": code})
    for packed in (archives["collapse"], disguised):
        imported = import_study(database, read(packed))
        for command in (
            lambda at: commands.resume(database, at, {"max_evaluations": 999}),
            lambda at: commands.verify(database, at, 0, [({"x1": 0, "x2": 0}, 1.0)]),
            lambda at: put_right(database, at, 1, repeat=True),
        ):
            with pytest.raises(ConflictError, match="runs no code"):
                command(imported)


def test_a_simulators_password_stays_behind(database):
    spec = UmbridgeSpec(url="http://me:hunter2@127.0.0.1:1/?key=hunter2", model="m", outputs=["g"])
    stored = commands.submit(database, Study(**linear("model")), Bundle(spec).to_bytes(), "first")
    inner = members_of(members_of(write_archive(database, stored))["simulator.zip"])
    assert json.loads(inner["simulator.json"])["url"] == "http://127.0.0.1:1/"


def test_load_answers_with_no_store_and_no_pickle(archives, tmp_path, monkeypatch):
    for name in ("load", "loads"):
        monkeypatch.delattr(pickle, name)
    (tmp_path / "kept.limen").write_bytes(archives["verified"])
    result = limen.load(tmp_path / "kept.limen")
    assert result.verification.agrees and len(result.runs) > result.evaluations.succeeded
    assert result.predict([{"x1": 2, "x2": 0}])[0].margin == pytest.approx(1, abs=0.01)
    with pytest.raises(limen.PlanningError, match="no simulator"):
        result.verify()


@pytest.mark.parametrize(
    ("member", "fields", "cause"),
    [
        ("manifest.json", {"limen_archive": 2}, "newer Limen"),
        ("result.json", {"id": "../../etc"}, "not the id"),
        ("result.json", {"rounds": 99}, "rounds are missing"),
        ("result.json", {"state": "great"}, "state"),
        ("result.json", {"findings": {"created_by": "admin"}}, "findings"),
        ("result.json", {"imported_code": False}, "imported_code"),
        ("study.json", {"observations": "runs.csv"}, "may not name a file"),
        ("study.json", {"simulator": {"kind": "python", "function": "m.py:f"}}, "runs code"),
        ("study.json", {"inputs": {"x1": {"distribution": "normal", "data": "a.csv"}}}, "file"),
    ],
)
def test_an_archive_that_was_tampered_with_is_refused(archives, read, member, fields, cause):
    with pytest.raises(StudyError, match=cause):
        read(edited(archives["verdict"], member, **fields))


@pytest.mark.parametrize("nested", [False, True])
def test_a_file_that_unpacks_past_the_limit_is_refused_unread(archives, read, monkeypatch, nested):
    members = members_of(archives["verdict"])
    inner = zipped(members_of(members["simulator.zip"]) | {"files/zeros": b""})
    packed = bytearray(inner if nested else zipped(members))
    # In the directory's last entry, the size when unpacked.
    at = packed.rindex(b"PK\x01\x02") + 24
    packed[at : at + 4] = (layout.MAX_BYTES + 1).to_bytes(4, "little")
    if not nested:
        monkeypatch.delattr(zipfile.ZipFile, "open")
    with pytest.raises(StudyError, match="unpacks to more than the limit of 1,073,741,824"):
        read(zipped(members | {"simulator.zip": bytes(packed)}) if nested else packed)


def test_random_damage_is_refused_or_harmless(database, archives, read):
    chance, refused = random.Random(0), 0
    for _ in range(40):
        try:
            contents = read(damaged(archives["failed"], chance))
        except StudyError:
            refused += 1
        else:
            Record.load(database, import_study(database, contents))
    assert 20 < refused < 40
