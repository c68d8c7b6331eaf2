"""schemathesis makes requests from the OpenAPI document, and holds the answers against it."""

import os
import subprocess
import sys

import pytest

from tests.release.stored import copy_of_release_database
from tests.support.server import Server, without_cluster
from tests.support.studies import external
from tests.support.waiting import until

CHECKS = [
    "not_a_server_error",
    "status_code_conformance",
    "content_type_conformance",
    "response_headers_conformance",
    "response_schema_conformance",
]
EXAMPLES = os.environ.get("SCHEMATHESIS_EXAMPLES", "10")
PHASES = os.environ.get("SCHEMATHESIS_PHASES", "examples,fuzzing")
# Real studies, so that requests get past 404. DELETE has its own, or it would take the others'.
SETTINGS = """
[[operations]]
include-method = "DELETE"
parameters = {{ id = "{cancelled}" }}

[[operations]]
exclude-method = "DELETE"
exclude-tag = "external"
parameters = {{ id = "{verified}", evaluation = 1 }}

[[operations]]
include-tag = "external"
parameters = {{ id = "{external}", evaluation = 1 }}
"""


@pytest.mark.slow
def test_no_request_gets_a_server_error_or_an_undocumented_answer(tmp_path):
    copy_of_release_database(tmp_path / "data")
    # A coordinator with no executor plans nothing, so another makes the external study's points.
    with Server(tmp_path, "--executor", "local") as server:
        study = server.client.submit(external() | {"name": "external"}).id
        until(lambda: server.client.evaluations(study))
    # With no token of its own, the first user that is added would shut out all later requests.
    with without_cluster(tmp_path, token="a-secret") as server:
        ids = {study.name: study.id for study in server.client.studies()}
        (tmp_path / "schemathesis.toml").write_text(SETTINGS.format_map(ids))
        command = [sys.executable, "-m", "schemathesis.cli", "run", f"{server.url}/openapi.json"]
        command += ["--checks", ",".join(CHECKS), "--max-examples", EXAMPLES, "--phases", PHASES]
        command += ["--seed", "0", "--request-timeout", "120", "--suppress-health-check", "all"]
        command += ["--header", f"Authorization: Bearer {server.token}"]
        environment = os.environ | {"no_proxy": "127.0.0.1"}
        done = subprocess.run(
            command, cwd=tmp_path, env=environment, capture_output=True, text=True
        )
    print(done.stdout)
    assert done.returncode == 0 and "Traceback" not in server.log, done.stderr + server.log
