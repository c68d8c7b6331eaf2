"""Disks that fill up, turn read-only or vanish under a real coordinator."""

import json
import shlex
import shutil
import subprocess

import pytest

from limen import Client, ServerError
from limen.coordinator.settings import Settings
from tests.release.stored import copy_of_release_database
from tests.support.disks import as_seen_by, fill, on_small_disk
from tests.support.server import LIMEN, Server, clean_environment, in_process
from tests.support.studies import external, linear, planned, to_budget

# The point with the largest x2 of the initial design writes without end, once or every time.
SOLVER = """
if [ "$(echo "$2" | awk '{print ($1 > ABOVE)}')" = 1 ] && { [ ALWAYS = 1 ] || mkdir STATE/once; }
then sleep 0.2; cat /dev/zero > scratch 2> /dev/null; sleep 0.6; exit 1
fi
for step in 1 2 3 4 5; do head -c 50000 /dev/zero >> history 2> /dev/null || exit 1; sleep 0.1; done
echo "$1" | awk '{print 30 - $1}'
"""


@pytest.mark.slow
@pytest.mark.parametrize("always", [0, 1], ids=["for a moment", "never fits"])
def test_a_run_that_fills_the_disk_makes_no_failure_of_any_run(tmp_path, always):
    fields = {"stop": to_budget(8), "design": {"initial_points": 8}, "no_value": "failure"}
    above = sorted(point["x2"] for point in planned(linear(**fields))[0])[-2] + 1e-6
    script = SOLVER.replace("ABOVE", str(above)).replace("ALWAYS", str(always))
    command = ["sh", "-c", script.replace("STATE", str(tmp_path)), "solver", "{{ x1 }}", "{{ x2 }}"]
    (tmp_path / "simulators").mkdir()
    spec = {"kind": "command", "command": command, "outputs": {"g": {}}}
    (tmp_path / "simulators" / "solver.yaml").write_text(json.dumps(spec))
    options = "--executor", "local", "--workers", 8, "--simulators", tmp_path / "simulators"
    with Server(tmp_path, *options, prefix=on_small_disk(tmp_path / "data" / "runs")) as server:
        result = server.finish(linear("solver", **fields))
        runs = server.client.evaluations(result.id)
    failed = [(run.cause, run.means) for run in runs if run.state == "failed"]
    assert failed == [("disk", None)] * always and {run.attempts for run in runs} == {1}
    assert server.log.count("is repeated") > 3, "the neighbours' writes failed"
    assert all("do not fit" in run.error for run in runs if run.error)


def test_a_coordinator_whose_data_directory_is_deleted_takes_no_study(tmp_path):
    with in_process(Settings(port=0, data_dir=tmp_path)) as url, Client(url) as client:
        client.submit(external())
        shutil.rmtree(tmp_path)
        with pytest.raises(ServerError, match="has been deleted") as refusal:
            client.submit(external())
    assert refusal.value.status == 503


@pytest.mark.slow
def test_a_full_or_read_only_store_is_read_and_a_study_deleted_to_make_room(tmp_path):
    copy_of_release_database(tmp_path / "old")
    limen = shlex.join(LIMEN)
    script = f"""
        set -e; cp old/limen.db disk; fill() {{ ! cat /dev/zero >> disk/filler; }}
        fill; {limen} list --data-dir disk > old-and-full.txt
        rm disk/filler; {limen} list --data-dir disk > roomy.txt
        id=$(awk '/verified/ {{print $1}}' roomy.txt)
        mount -o remount,ro disk; {limen} export $id --data-dir disk > read-only.csv
        {limen} backup read-only.db --data-dir disk
        ! {limen} delete $id --data-dir disk 2> refusal.txt || exit 1
        mount -o remount,rw disk
        fill; {limen} delete $id --data-dir disk
        fill; {limen} list --data-dir disk > after.txt
    """
    command = [*on_small_disk(tmp_path / "disk"), "sh", "-c", script]
    subprocess.run(command, cwd=tmp_path, env=clean_environment(), check=True)
    text = {path.stem: path.read_text() for path in tmp_path.glob("*.[tc][xs][tv]")}
    assert text["old-and-full"] == text["roomy"] and len(text["read-only"].splitlines()) > 12
    assert "only be opened for reading" in text["refusal"]
    assert "verified" not in text["after"] and len(text["after"].splitlines()) == 5


@pytest.mark.slow
def test_deleting_a_study_gives_a_coordinators_full_disk_its_room_back(tmp_path):
    rows = [{"x1": i / 7, "x2": i / 9, "g": 1 / (i + 1)} for i in range(10_000)]
    with Server(tmp_path, "--executor", "local", prefix=on_small_disk(tmp_path / "data")) as server:
        client = server.client
        large = [client.cancel(client.submit(external(observations=rows)).id).id for _ in range(3)]
        fill(as_seen_by(server.process, server.data_dir / "filler"))
        with pytest.raises(ServerError, match="full"):
            for _ in range(99):
                client.submit(external())
        for study in large:
            client.delete(study)
        assert server.finish(linear(stop=to_budget(4))).state == "finished"
