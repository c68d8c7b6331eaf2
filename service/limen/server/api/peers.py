"""Telling whose process is at the other end of a connection within this machine."""

import ipaddress
import os
import sys
from pathlib import Path

_TABLES = Path("/proc/thread-self/net")
Address = tuple[str, int]


def is_other_user(client: Address, server: Address) -> bool:
    """Only Linux can tell. A tunnel of `ssh` counts as the user who logged in."""
    tables = [path for name in ("tcp", "tcp6") if (path := _TABLES / name).exists()]
    ends = [_spellings(client), _spellings(server)]
    # The kernel may skip a row of a table that changes while it is read.
    for table in 3 * tables:
        for row in map(str.split, table.read_text().splitlines()):
            # A socket that has been closed has no inode, and shows as root's.
            if row[1] in ends[0] and row[2] in ends[1] and row[9] != "0":
                return int(row[7]) != os.geteuid()
    return bool(tables)


def _spellings(address: Address) -> set[str]:
    """As the tables write it: in words of four bytes, and an IPv4 address also as IPv6."""
    packed = ipaddress.ip_address(address[0]).packed
    forms = [packed, bytes(10) + b"\xff\xff" + packed] if len(packed) == 4 else [packed]
    return {f"{_hex(form)}:{address[1]:04X}" for form in forms}


def _hex(packed: bytes) -> str:
    words = (int.from_bytes(packed[i : i + 4], sys.byteorder) for i in range(0, len(packed), 4))
    return "".join(f"{word:08X}" for word in words)
