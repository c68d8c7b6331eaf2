"""The commands for users, corrections, archives and backups."""

import csv
import json
from pathlib import Path

import pytest

import limen
from limen.coordinator.settings import Settings
from tests.release.stored import ANSWERS, copy_of_release_database
from tests.support.server import in_process
from tests.support.studies import LINEAR_PF, external, linear
from tests.support.waiting import DEADLINE

IDS = {name: each["result"]["id"] for name, each in json.loads(ANSWERS.read_text()).items()}


def typed(path, sign=lambda number: 1):
    """Fill in the points of that file, as a person would."""
    rows = list(csv.DictReader(Path(path).read_text().splitlines()))
    lines = [f"{r['id']};{sign(int(r['id'])) * (3 - float(r['x1']))};;" for r in rows]
    Path(path).write_text("\n".join(["id;g;means;error", *lines]))
    return Path(path).read_text()


def test_users_are_added_on_a_store_or_through_an_admin(cli, monkeypatch):
    done = cli("user", "add", "operator", "--role", "admin", "--data-dir", "data")
    [token] = done.out.split()
    assert cli("user", "add", "x", "--role", "boss", "--data-dir", "data").status == 2
    assert "no store" in cli("user", "list", "--data-dir", "elsewhere").err
    with in_process(Settings(port=0, data_dir=Path("data"))) as url:
        monkeypatch.setenv("LIMEN_TOKEN", token)
        viewer = cli("user", "add", "reader", "--role", "viewer", "--server", url).out.strip()
        last = cli("events", "--server", url).out.splitlines()[-1]
        assert last.split()[2:] == ["operator", "add-user", "-", "reader,", "as", "viewer"]
        monkeypatch.setenv("LIMEN_TOKEN", viewer)
        assert "for admins" in cli("user", "list", "--server", url).err
        assert cli("user", "remove", "reader", "--data-dir", "data").status == 0
        assert "send your token" in cli("list", "--server", url).err
    listed = json.loads(cli("user", "list", "--data-dir", "data", "--json").out)["items"]
    assert [(each["name"], each["role"]) for each in listed] == [("operator", "admin")]


@pytest.mark.slow
def test_a_study_moves_in_an_archive_and_a_store_in_a_backup(cli):
    copy_of_release_database(Path("here"))
    study = IDS["verified"]
    assert cli("backup", "all.db", "--data-dir", "here").status == 0
    assert cli("archive", study, "-o", "one.limen", "--data-dir", "here").status == 0
    assert cli("import", "one.limen", "--data-dir", "there").out == f"{study}\n"
    assert "archive: " in cli("import", "all.db", "--data-dir", "there").err
    with in_process(Settings(port=0, data_dir=Path("there"))) as url:
        copy = json.loads(cli("import", "one.limen", "--server", url, "--json").out)
        assert copy["id"] != study and copy["revision"] == limen.load("one.limen").revision
        assert "before-restore" in cli("restore", "all.db", "--data-dir", "there").err
        assert {each.id for each in limen.Client(url).studies()} == set(IDS.values())


def test_a_damaged_store_gets_a_message_and_is_restored(cli):
    copy_of_release_database(Path("data"))
    cli("backup", "all.db", "--data-dir", "data")
    with Path("data/limen.db").open("r+b") as file:
        file.seek(4096)
        file.write(b"\xff" * 40_000)
    for command in (["list"], ["serve", "--port", 0], ["backup", "all.db"]):
        done = cli(*command, "--data-dir", "data")
        assert done.status in (1, 2) and "`limen restore FILE`" in done.err
    assert cli("restore", "all.db", "--data-dir", "data").status == 0
    assert IDS["verified"] in cli("list", "--data-dir", "data").out


def test_no_command_overwrites_typed_results_and_a_table_corrects_them(cli, local):
    at, study = ("--server", local.url), local.client.submit(external()).id
    assert cli("ask", study, "-o", "points.csv", *at).status == 0
    assert cli("ask", study, "--again", "-o", "points.csv", *at).status == 0
    blank, text = Path("points.csv").read_text(), typed("points.csv", lambda n: -1 if n == 2 else 1)
    for command in (["ask", study], ["export", study], ["report", study], ["archive", study]):
        assert cli(*command, "-o", "points.csv", *at).status == 2
    assert Path("points.csv").read_text() == text
    assert cli("tell", study, "points.csv", *at).status == 0
    assert cli("ask", study, "-o", "points.csv", *at).status == 0
    assert Path("points.csv").read_text() != text
    Path("first.csv").write_text(blank)
    typed("first.csv")
    assert "--correct" in cli("tell", study, "first.csv", *at).err
    assert "1 corrected" in cli("tell", study, "first.csv", "--correct", *at).err
    local.client.cancel(study)


@pytest.mark.slow
@pytest.mark.parametrize("cure", ["--repeat", "--exclude", "--output"])
def test_a_finished_study_goes_on_from_a_correction(cli, local, cure):
    client, study = local.client, local.finish(linear()).id
    right = client.evaluations(study)[4].outputs["g"]
    client.correct(study, 5, "a slip of the test's own", outputs={"g": right + 0.3})
    client.wait(study, DEADLINE)
    words = [cure, f"g={right}"] if cure == "--output" else [cure]
    done = cli("correct", study, 5, *words, "--reason", "typo", "--server", local.url, "--wait")
    result, run = client.get(study), client.evaluations(study)[4]
    assert (done.status, result.stop_reason, result.warnings) == (0, "converged", [])
    assert result.estimate.probability == pytest.approx(LINEAR_PF, rel=0.05)
    assert run.outputs == (None if cure == "--exclude" else {"g": right})
    assert run.corrections[1].before.outputs == {"g": right + 0.3} and "typo" in client.report(
        study
    )
