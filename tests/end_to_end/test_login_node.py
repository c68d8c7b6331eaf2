"""`limen run` on a machine that has other users, and perhaps no Ray."""

import json
import os
import subprocess
import sys
import tomllib
from contextlib import closing

import httpx
import pytest
from packaging.requirements import Requirement

from limen.coordinator.settings import Settings
from limen.store import queries
from limen.store.database import Database
from tests.support.compose import ROOT
from tests.support.programs import require, unavailable
from tests.support.server import clean_environment, in_process
from tests.support.studies import linear, to_budget

NOBODY = 65534
WITHOUT_RAY = "import sys; sys.modules['ray'] = None; from limen.cli import main; main()"


@pytest.mark.parametrize(("private", "status"), [(True, "401"), (False, "200")])
def test_one_commands_coordinator_answers_only_its_own_user(tmp_path, private, status):
    if os.geteuid():
        unavailable("this test needs root, to act as another user")
    curl = [require("curl"), "-q", "--noproxy", "*", "-so", os.devnull, "-w", "%{http_code}"]
    with in_process(Settings(port=0, data_dir=tmp_path, private=private)) as url:
        studies = f"{url}/api/v1/studies"
        assert httpx.get(studies, trust_env=False).status_code == 200
        assert subprocess.check_output([*curl, studies], user=NOBODY, cwd="/", text=True) == status


@pytest.mark.slow
def test_with_no_ray_a_study_runs_locally_and_its_store_may_be_elsewhere(tmp_path):
    (tmp_path / "study.json").write_text(json.dumps(linear(stop=to_budget(3))))
    url = f"sqlite:///{tmp_path}/elsewhere.db"
    command = [sys.executable, "-c", WITHOUT_RAY, "run", "study.json", f"--database={url}"]
    done = subprocess.run(command, cwd=tmp_path, env=clean_environment(), capture_output=True)
    assert done.returncode == 0 and done.stderr.count(b"the local executor is used") == 1
    assert not (tmp_path / ".limen/limen.db").exists()
    with closing(Database(url)) as database:
        [result] = queries.page(database, None, 10, None).items
    assert result.evaluations.succeeded == 3


@pytest.mark.parametrize(
    ("python", "system", "machine", "has_wheel"),
    [
        ("3.11", "linux", "x86_64", True),
        ("3.14", "linux", "aarch64", True),
        ("3.14", "darwin", "arm64", True),
        ("3.12", "win32", "AMD64", True),
        ("3.15", "linux", "x86_64", False),
        ("3.12", "darwin", "x86_64", False),
        ("3.12", "win32", "ARM64", False),
        ("3.12", "linux", "ppc64le", False),
    ],
)
def test_ray_is_required_wherever_it_has_a_wheel(python, system, machine, has_wheel):
    listed = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
    [ray] = [each for each in map(Requirement, listed) if each.name == "ray"]
    platform = {"python_version": python, "sys_platform": system, "platform_machine": machine}
    assert ray.marker.evaluate(platform) == has_wheel
