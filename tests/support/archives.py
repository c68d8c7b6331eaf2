"""Archives of the releases' studies, and ways to damage them."""

import io
import json
import shutil
import zipfile
from contextlib import closing
from pathlib import Path

from limen.archive.writing import write_archive
from limen.store import migrations, queries
from limen.store.database import Database, file_url

RELEASES = sorted((Path(__file__).parents[1] / "release").glob("limen-*.db"))
ODD_VALUES = [None, True, -1, 0, 2**31, 2**70, 1e308, "", "../x", "\0", "a" * 300, [], {}, [[]]]
ODD_VALUES += [{"a": None}, "0001-01-01T00:00:00+14:00", "running", "python", [0], 0.5]


def release_stores(folder):
    """Each release's store, migrated."""
    for release in RELEASES:
        with closing(Database(file_url(shutil.copy(release, folder)))) as database:
            migrations.upgrade(database)
            yield database


def release_archives(folder):
    """By the study's name."""
    return {
        result.name: write_archive(database, result.id)
        for database in release_stores(folder)
        for result in queries.page(database, None, 99).items
    }


def members_of(packed):
    with zipfile.ZipFile(io.BytesIO(packed)) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def zipped(members):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def edited(packed, name, **fields):
    """With other values for some fields of a JSON member."""
    members = members_of(packed)
    return zipped(members | {name: json.dumps(json.loads(members[name]) | fields)})


def damaged(packed, chance):
    """With one random fault: in its bytes, its list of members, or a value that one holds."""
    kind, members = chance.random(), members_of(packed)
    name = chance.choice(list(members))
    if kind < 0.2:
        return _with_other_bytes(packed, chance)
    if kind < 0.25:
        members[chance.choice(["other", name.upper(), f"../{name}"])] = members.pop(name)
    elif kind < 0.4 or not members[name]:
        members[name] = _with_other_bytes(members[name] or b"{}", chance)
    elif name.endswith(".zip"):
        members[name] = damaged(members[name], chance)
    elif name.endswith((".json", ".jsonl")):
        lines = members[name].splitlines()
        index = chance.randrange(len(lines))
        changed = json.dumps(_with_other_value(json.loads(lines[index]), chance)).encode()
        lines[index : index + 1] = chance.choices([[changed], [], [changed] * 2], [9, 1, 1])[0]
        members[name] = b"\n".join(lines)
    return zipped(members)


def _with_other_bytes(content, chance):
    # A zip's directory is at its end.
    at = chance.choice([chance.randrange(len(content)), -chance.randrange(1, 600)])
    new = chance.randbytes(chance.choice([1, 1, 2, 4]))
    return content[:at] + chance.choice([new + content[at:][len(new) :], new + content[at:], b""])


def _with_other_value(node, chance):
    if not node or not isinstance(node, dict | list) or chance.random() < 0.05:
        return chance.choice(ODD_VALUES)
    key = chance.choice(list(node) if isinstance(node, dict) else range(len(node)))
    if chance.random() < 0.15:
        del node[key]
    else:
        node[key] = _with_other_value(node[key], chance)
    return node
