"""Random damage to archives: is each refused in clear words, or else imported and readable?"""

import argparse
import random
import tempfile
import time
import traceback
from collections import Counter
from contextlib import closing
from pathlib import Path

from limen import StudyError
from limen.archive.importing import import_study
from limen.archive.reading import read_archive
from limen.store import commands, migrations
from limen.store.database import Database, default_url
from limen.store.record import Record
from tests.support.archives import damaged, release_archives


def fate_of(file: Path, database: Database) -> str:
    try:
        contents = read_archive(file)
    except StudyError:
        return "refused"
    study_id = import_study(database, contents)
    record = Record.load(database, study_id)
    for document in (record.result, *record.evaluations, *record.rounds, *record.events):
        document.model_dump_json()
    commands.delete(database, study_id)
    return "imported"


def measure(seconds: float, seed: int) -> None:
    chance, fates, longest = random.Random(seed), Counter[str](), 0.0
    with (
        tempfile.TemporaryDirectory() as folder,
        closing(Database(default_url(Path(folder)))) as database,
    ):
        migrations.upgrade(database)
        archives, file = list(release_archives(folder).values()), Path(folder, "damaged.limen")
        deadline = time.monotonic() + seconds
        while time.monotonic() < deadline:
            file.write_bytes(damaged(chance.choice(archives), chance))
            clock = time.process_time()
            try:
                fates[fate_of(file, database)] += 1
            except Exception:
                fates["other error"] += 1
                traceback.print_exc(limit=-3)
            longest = max(longest, time.process_time() - clock)
    print(f"{dict(fates)}; the longest took {longest:.2f} s of processor time")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=600)
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    measure(arguments.seconds, arguments.seed)
