"""Making a study's archive."""

import io
import json
import zipfile
from collections.abc import Iterable
from dataclasses import replace
from datetime import datetime
from typing import Any
from urllib.parse import urlsplit

import sqlalchemy as sa

from limen.archive import layout
from limen.results.version import VERSION
from limen.store.database import Database
from limen.store.errors import ConflictError, UnknownStudyError
from limen.store.tables import definitions, studies
from limen_simulators.bundle import Bundle, packed_levels, packed_spec
from limen_syntax.names import FULL

_ROWS_AT_ONCE = 100


def write_archive(database: Database, study_id: str) -> bytes:
    """The study as it stands at one moment. The same study gives the same bytes."""
    buffer = io.BytesIO()
    with database.snapshot() as connection, zipfile.ZipFile(buffer, "w") as archive:
        query = sa.select(*layout.archived_columns(studies)).where(studies.c.id == study_id)
        if (study := connection.execute(query).first()) is None:
            raise UnknownStudyError(study_id)
        query = sa.select(definitions).where(definitions.c.study_id == study_id)
        definition = connection.execute(query).one()
        manifest = {"limen_archive": layout.FORMAT, "written_by": f"limen {VERSION}"}
        _add(archive, layout.MANIFEST, [_json(manifest)])
        _add(archive, layout.RESULT, [_json(study._asdict())])
        _add(archive, layout.DEFINITION, [_json(definition.document)])
        for name, table in layout.LISTS.items():
            query = sa.select(*layout.archived_columns(table)).where(table.c.study_id == study_id)
            query = query.order_by(*table.primary_key).execution_options(yield_per=_ROWS_AT_ONCE)
            _add(archive, name, (_json(row._asdict()) for row in connection.execute(query)))
        bundle = _without_password(definition.bundle)
        _add(archive, layout.SIMULATOR, [bundle])
        with zipfile.ZipFile(io.BytesIO(bundle)) as files:
            size = sum(entry.file_size for entry in (*archive.infolist(), *files.infolist()))
    if size > layout.MAX_BYTES:
        limit = f"{layout.MAX_BYTES:,} bytes"
        raise ConflictError(f"the study is larger than an archive's {limit}; use `limen backup`")
    return buffer.getvalue()


def _add(archive: zipfile.ZipFile, name: str, pieces: Iterable[bytes]) -> None:
    entry = zipfile.ZipInfo(name)
    entry.compress_type = zipfile.ZIP_STORED if name == layout.SIMULATOR else zipfile.ZIP_DEFLATED
    with archive.open(entry, "w", force_zip64=True) as member:
        member.writelines(pieces)


def _json(value: Any) -> bytes:
    text = json.dumps(value, ensure_ascii=False, default=datetime.isoformat)
    return f"{text}\n".encode(errors="replace")


def _without_password(packed: bytes) -> bytes:
    """A password or a key in a simulator's address is not for an archive's readers."""
    levels = FULL, *packed_levels(packed)
    urls = [packed_spec(packed, level).get("url", "") for level in levels]
    if all(url == _bare(url) for url in urls):
        return packed
    whole = Bundle.from_bytes(packed)
    bundles = {level: whole.of(level) for level in levels}
    for (level, bundle), url in zip(list(bundles.items()), urls, strict=True):
        if url:
            bundles[level] = replace(
                bundle, spec=bundle.spec.model_copy(update={"url": _bare(url)})
            )
    return replace(bundles.pop(FULL), levels=bundles).to_bytes()


def _bare(url: str) -> str:
    parts = urlsplit(url)
    if "@" not in parts.netloc and not parts.query:
        return url
    return parts._replace(netloc=parts.netloc.rpartition("@")[2], query="").geturl()
