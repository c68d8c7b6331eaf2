import pickle
import shutil
import subprocess
import sys

import pytest

from limen_simulators.bundle import Bundle, BundleError
from limen_simulators.protocol import SimulationError
from tests.support.simulators import spec_of


def pack(directory, **fields):
    return Bundle.pack(spec_of(directory, kind="python", function="model.py:f", **fields))


@pytest.fixture
def folder(tmp_path):
    folder = tmp_path / "study"
    folder.mkdir()
    for name, text in {"model.py": "import helper", "helper.py": "", "unused.py": ""}.items():
        (folder / name).write_text(text)
    return folder


def test_the_digest_follows_the_files_that_are_used_and_not_their_place(folder, tmp_path):
    bundle = pack(folder)
    assert Bundle.from_bytes(bundle.to_bytes()).digest == bundle.digest
    (folder / "unused.py").write_text("A = 1")
    assert pack(shutil.copytree(folder, tmp_path / "copy")).digest == bundle.digest
    (folder / "helper.py").write_text("A = 1")
    assert pack(folder).digest != bundle.digest


def test_names_in_the_runs_folder(folder, tmp_path):
    (tmp_path / "mesh.inp").write_text("")
    assert pack(folder, files=["../mesh.inp"]).spec.files == ["mesh.inp"]
    assert pack(folder, files={"a/b.inp": "../mesh.inp"}).spec.files == ["a/b.inp"]
    with pytest.raises(ValueError, match="inside the run's folder"):
        pack(folder, files={"../b.inp": "../mesh.inp"})


def test_a_missing_file_names_its_field(folder):
    with pytest.raises(BundleError, match=r"simulator\.files: there is no file .*gone\.csv"):
        pack(folder, files=["gone.csv"])


def test_only_built_in_kinds_are_trusted(folder):
    assert Bundle.pack(spec_of(folder, kind="clamped-beam")).trusted
    assert not pack(folder).trusted


def test_an_error_crosses_processes_whole():
    error = pickle.loads(pickle.dumps(SimulationError("why", "log", permanent=True)))
    assert (str(error), error.log, error.permanent) == ("why", "log", True)


def test_a_users_simulator_starts_without_the_heavy_libraries():
    code = (
        "import sys, limen_simulators.bundle, limen_simulators.python, "
        "limen_simulators.command.simulator; "
        "print(sorted({'numpy', 'numba', 'httpx'} & set(sys.modules)))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "[]\n"
