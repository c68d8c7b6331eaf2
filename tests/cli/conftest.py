import json
import os
import signal
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest

from limen.cli import main
from tests.support.server import clean_environment


@pytest.fixture
def cli(monkeypatch, capsys, tmp_path):
    """Runs `limen` in this process and in an empty folder. A study is given as a dict."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(signal, "signal", lambda *_: None)
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    for name in set(os.environ) - set(clean_environment()):
        monkeypatch.delenv(name)

    def word(argument):
        if not isinstance(argument, dict):
            return str(argument)
        Path("study.json").write_text(json.dumps(argument))
        return "study.json"

    def call(*arguments):
        monkeypatch.setattr(sys, "argv", ["limen", *map(word, arguments)])
        with pytest.raises(SystemExit) as exit_:
            main()
        printed = capsys.readouterr()
        return SimpleNamespace(status=exit_.value.code, out=printed.out, err=printed.err)

    return call
