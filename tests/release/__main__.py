"""`python -m tests.release` adds what is new to the pins. Only before a release: `--anew`."""

import argparse

from tests.release.stored import make_release_database
from tests.release.surface import SURFACES, pin_file

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--anew", action="store_true", help="forget the pins, and remake the database")
anew = parser.parse_args().anew

for name, surface in SURFACES.items():
    kept = [] if anew else pin_file(name).read_text().splitlines()
    pin_file(name).write_text("\n".join(sorted({*kept, *surface()})) + "\n")
if anew:
    make_release_database()
