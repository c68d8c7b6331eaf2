import subprocess
import sys
from contextlib import closing

from limen.driver.presence import LEASE_SECONDS, Obituaries, Presence


def test_a_coordinator_that_shared_the_data_directory_is_known_dead_at_once(tmp_path):
    program = (
        "import sys, pathlib; from limen.driver.presence import Presence;"
        "p = Presence(pathlib.Path(sys.argv[1])); print(p.owner, flush=True); input()"
    )
    command = [sys.executable, "-c", program, tmp_path]
    with (
        closing(Presence(tmp_path)) as living,
        subprocess.Popen(
            command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True
        ) as other,
    ):
        owner = other.stdout.readline().strip()
        heartbeats = {owner: 0, living.owner: 0}
        assert Obituaries(tmp_path).dead_among(heartbeats) == []
        other.kill()
        other.wait()
        assert Obituaries(tmp_path).dead_among(heartbeats) == [owner]


def test_one_elsewhere_is_dead_when_its_count_stands_still_for_the_lease(tmp_path):
    now = 0
    obituaries = Obituaries(tmp_path, clock=lambda: now)
    assert obituaries.dead_among({"still": 5, "beating": 5}) == []
    now = LEASE_SECONDS - 1
    assert obituaries.dead_among({"still": 5, "beating": 6}) == []
    now = LEASE_SECONDS + 1
    assert obituaries.dead_among({"still": 5, "beating": 6}) == ["still"]
    obituaries.forget()
    assert obituaries.dead_among({"still": 5, "beating": 6}) == []
