"""The command line that Windows gets. `end_to_end/test_workers.py` runs one under Wine."""

import pytest

from limen_simulators.command.batch import windows_command
from limen_simulators.protocol import SimulationError


@pytest.fixture
def command(tmp_path):
    (tmp_path / "bin").mkdir()
    for name in ("abaqus", "abaqus.bat", "both.bat", "both.exe"):
        (tmp_path / "bin" / name).touch()
    environment = {"Path": f'nowhere;"{tmp_path}/bin"', "PATHEXT": ".COM;.EXE;.BAT;.JS"}
    return lambda *words: windows_command(list(words), tmp_path, environment)


def test_a_program_is_found_in_the_order_of_pathext(command, tmp_path):
    assert command("both", "50%") == ([f"{tmp_path}/bin/both.exe", "50%"], {})


def test_no_word_that_means_something_to_cmd_stands_in_its_command(command):
    line, variables = command("abaqus", "job=x", "%PATH%", 'a" & b', "my files\\")
    assert line.endswith(' job=x "%LIMEN_WORD_2%" "%LIMEN_WORD_3%" "%LIMEN_WORD_4%""')
    assert [variables[f"LIMEN_WORD_{n}"] for n in (2, 3, 4)] == [
        "%PATH%",
        'a"" & b',
        "my files\\\\",
    ]
    with pytest.raises(SimulationError, match="line break"):
        command("abaqus", "a\nb")
