"""Users, their roles on every route, and the record of what they did."""

import sqlite3
from contextlib import closing

import httpx
import pytest

from limen import Client, ServerError, StudyError
from limen.cli.session import private_coordinator, private_settings
from limen.coordinator.registry import Registry
from limen.coordinator.settings import Settings
from limen.server.api.server import listen
from tests.support.server import in_process
from tests.support.studies import external

ROLES = {"reader": "viewer", "owner": "engineer", "colleague": "engineer", "operator": "admin"}
EVERYONE, ENGINEERS = set(ROLES), {"owner", "colleague", "operator"}
STEERING, ADMINS = {"owner", "operator"}, {"operator"}
STUDY, RUN = "/studies/{id}", "/studies/{id}/evaluations/{evaluation}"
# Any other route is for everyone, and must then be a GET or a question.
RESTRICTED = {
    "post /studies": ENGINEERS,
    "post /archives": ENGINEERS,
    "post /claims": ENGINEERS,
    f"delete {STUDY}": STEERING,
    **{
        f"post {STUDY}/{verb}": STEERING
        for verb in ("pause", "resume", "retry", "cancel", "verify", "claims", "results")
    },
    **{f"post {RUN}/{verb}": STEERING for verb in ("lease", "result", "correction")},
    "get /events": ADMINS,
    "get /users": ADMINS,
    "post /users": ADMINS,
    "delete /users/{name}": ADMINS,
}


@pytest.fixture(scope="module")
def team(tmp_path_factory):
    """A client for each user, and for the holder of LIMEN_TOKEN."""
    with in_process(Settings(port=0, data_dir=tmp_path_factory.mktemp("team"), token="t")) as url:
        clients = {"LIMEN_TOKEN": Client(url, "t")}
        for name, role in ROLES.items():
            clients[name] = Client(url, clients["LIMEN_TOKEN"].add_user(name, role).token)
        yield clients


def status_of(call, *arguments):
    with pytest.raises(ServerError) as refusal:
        call(*arguments)
    return refusal.value.status


@pytest.mark.slow
def test_every_route_with_every_role(team):
    paths = httpx.get(team["owner"].url + "/openapi.json", trust_env=False).json()["paths"]
    routes = {
        (method, path): operation["tags"]
        for path, methods in paths.items()
        for method, operation in methods.items()
        if path != "/healthz"
    }
    allowed, expected = {}, {}
    for (method, path), tags in routes.items():
        name = f"{method} {path.removeprefix('/api/v1')}"
        assert name in RESTRICTED or method == "get" or {"analysis", "dashboard"} & set(tags), name
        expected[name], allowed[name] = RESTRICTED.get(name, EVERYONE), set()
        for user in ROLES:
            # An id that is no study's is 404 for a question, which so needs no process.
            study = team["owner"].submit(external()).id if name in RESTRICTED else "none"
            url = team[user].url + path.format(id=study, evaluation=1, name="nobody")
            status = team[user]._http.request(method, url).status_code
            assert status != 401 and status < 500, name
            if status != 403:
                allowed[name].add(user)
    assert allowed == expected and RESTRICTED.keys() < allowed.keys()


def test_the_record_says_who_did_what_and_outlives_the_study(team):
    study = team["owner"].submit(external(name="rig") | {"name": "Flange"})
    team["operator"].pause(study.id)
    assert status_of(team["colleague"].resume, study.id) == 403
    team["owner"].resume(study.id, {"max_evaluations": 50})
    events = team["reader"].events(study.id)
    assert study.created_by == "owner"
    assert [(each.user, each.action, each.detail) for each in events] == [
        ("owner", "submit", "Flange"),
        ("operator", "pause", ""),
        ("owner", "resume", 'stop: {"max_evaluations": 50}'),
    ]
    team["LIMEN_TOKEN"].delete(study.id)
    *before, last = [each for each in team["operator"].events() if each.study == study.id]
    assert (before, last.user, last.action) == (events, "LIMEN_TOKEN", "delete")
    assert status_of(team["reader"].events, study.id) == 404


def test_two_users_with_one_key_get_a_study_each(team):
    mine, theirs = (team[name].submit(external(), "key").id for name in ("owner", "colleague"))
    assert mine != theirs and team["owner"].submit(external(), "key").id == mine
    assert (team["colleague"].find("key").id, team["reader"].find("key")) == (theirs, None)


@pytest.mark.parametrize("name", ["", " a", "a/b", "a\nb", "limen_token", "..", "x" * 101])
def test_a_name_that_could_mislead_is_refused(team, name):
    with pytest.raises(StudyError, match="name"):
        team["operator"].add_user(name, "viewer")


def test_the_first_user_closes_an_open_coordinator_and_the_last_does_not_open_it(tmp_path):
    with in_process(Settings(port=0, data_dir=tmp_path)) as url:
        anyone = Client(url)
        assert (anyone.me().name, anyone.submit(external()).created_by) == (None, None)
        token = anyone.add_user("Büro 2", "admin").token
        user = Client(url, token)
        assert (status_of(anyone.me), user.me().name) == (401, "Büro 2")
        assert status_of(user.add_user, "Büro 2", "viewer") == 409
        with closing(sqlite3.connect(tmp_path / "limen.db")) as connection:
            assert token[-20:] not in "".join(connection.iterdump())
        user.remove_user("Büro 2")
        assert (status_of(anyone.me), status_of(user.me)) == (401, 401)
    listen(Settings(port=0, data_dir=tmp_path, public_hosts=("limen.example",))).close()
    with private_coordinator(private_settings(tmp_path), Registry(), eager=False) as own:
        assert len(list(own.studies())) == 1 and status_of(Client(own.url).me) == 401
