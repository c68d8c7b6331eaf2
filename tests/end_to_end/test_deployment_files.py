"""The deployment files against their published schemas, and their commands against ours."""

import subprocess
import sys
from contextlib import closing

import kubernetes_validate
import pytest
import typer
from ruamel.yaml import YAML

from limen.cli import app
from limen.files.simulators import load_registered
from limen_simulators.bundle import Bundle
from limen_workers.launcher import Launcher
from tests.support.compose import ROOT, services
from tests.support.node import Node
from tests.support.programs import require

KUBERNETES_VERSION = "1.34"
MANIFESTS = list(YAML(typ="safe").load_all(ROOT / "deploy" / "kuberay.yaml"))


def pod_templates():
    cluster, deployment = (manifest["spec"] for manifest in MANIFESTS[:2])
    return [
        group["template"]
        for group in (cluster["headGroupSpec"], *cluster["workerGroupSpecs"], deployment)
    ]


def test_the_ray_cluster_scales_itself():
    cluster = MANIFESTS[0]["spec"]
    assert cluster["enableInTreeAutoscaling"]
    assert all(group["maxReplicas"] > group["minReplicas"] for group in cluster["workerGroupSpecs"])


def test_the_compose_file_follows_the_compose_specification():
    command = [sys.executable, "-m", "check_jsonschema", "--builtin-schema", "vendor.compose-spec"]
    done = subprocess.run([*command, ROOT / "docker-compose.yml"], capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr


def test_only_the_coordinator_is_published_or_given_the_users_token():
    assert [name for name, service in services().items() if "ports" in service] == ["coordinator"]
    assert set(services()["worker"]["environment"]) == {"LIMEN_RAY_ADDRESS", "RAY_AUTH_TOKEN"}


def test_the_image_copies_files_that_exist_and_are_not_ignored():
    lines = (ROOT / "Dockerfile").read_text().splitlines()
    sources = [word for line in lines if line.startswith("COPY") for word in line.split()[1:-1]]
    allowed = (ROOT / ".dockerignore").read_text().split()
    assert (
        sources and [s for s in sources if f"!{s}" not in allowed or not (ROOT / s).exists()] == []
    )


def test_the_manifests_follow_the_kubernetes_schemas():
    pods = [{"apiVersion": "v1", "kind": "PodTemplate", "template": t} for t in pod_templates()]
    for manifest in MANIFESTS[1:] + pods:
        assert kubernetes_validate.validate(manifest, KUBERNETES_VERSION, strict=True)


@pytest.mark.parametrize("template", pod_templates())
def test_each_pod_runs_a_command_that_exists(template):
    program, name, *arguments = template["spec"]["containers"][0]["command"]
    context = typer.main.get_command(app).commands[name].make_context(name, arguments)
    assert program == "limen" and context.params["ray_address"].endswith(":6379")


def test_the_slurm_script_passes_shellcheck():
    subprocess.run([require("shellcheck"), ROOT / "deploy" / "slurm.sh"], check=True)


def test_the_example_simulator_registers():
    assert load_registered(ROOT / "deploy" / "simulators")["tension-rod"].output_names() == [
        "stress"
    ]


def test_a_script_in_the_config_map_runs(tmp_path):
    """Kubernetes gives each key as a link into `..data`, with the volume's mode."""
    volumes = pod_templates()[-1]["spec"]["volumes"]
    [mode] = [volume["configMap"]["defaultMode"] for volume in volumes if "configMap" in volume]
    spec = "{kind: command, command: ./run.sh, outputs: {g: {}}}"
    (tmp_path / "..2026").mkdir()
    (tmp_path / "..data").symlink_to("..2026")
    for name, text in {"rod.yaml": spec, "run.sh": "#!/bin/sh\necho 4\n"}.items():
        (tmp_path / "..data" / name).write_text(text)
        (tmp_path / "..data" / name).chmod(mode)
        (tmp_path / name).symlink_to(f"..data/{name}")
    bundle = Bundle.pack(load_registered(tmp_path)["rod"])
    with closing(Launcher()) as launcher:
        assert Node(launcher, tmp_path / "runs")(bundle).outputs == {"g": 4}


def test_a_pod_that_seems_idle_outlasts_a_coordinators_restart():
    assert MANIFESTS[0]["spec"]["autoscalerOptions"]["idleTimeoutSeconds"] >= 3600
