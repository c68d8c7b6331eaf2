"""A user's text file, in whatever encoding it was saved."""

from collections.abc import Collection
from pathlib import Path

from limen.results.study_error import StudyError
from limen_syntax.text import encoding_of

# Western European first: it stands unless another spells more of the expected names.
_CODE_PAGES = ("cp1252", "cp1250", "cp1251", "cp1253", "cp932", "gbk", "cp949", "mac-roman")


def read_bytes(path: Path, limit: int, field: str = "") -> bytes:
    """A file of at most `limit` bytes, or StudyError about `field`."""
    try:
        with path.open("rb") as file:
            data = file.read(limit + 1)
    except OSError as error:
        raise StudyError.about(field, f"cannot read {path}: {error.strerror}") from None
    if len(data) > limit:
        raise StudyError.about(field, f"{path} is larger than {limit // 2**20} MiB")
    return data


def read_text(path: Path, limit: int, field: str = "", expected: Collection[str] = ()) -> str:
    """`expected` are names that the file should hold. They tell one code page from another."""
    text = decode_text(read_bytes(path, limit, field), expected)
    if "\0" in text:
        message = f"{path} is not plain text (it holds a zero byte); save it as text in UTF-8"
        raise StudyError.about(field, message)
    return text


def decode_text(data: bytes, expected: Collection[str]) -> str:
    """The text of a file's bytes, as `read_text` gives it."""
    names = [name for name in expected if not name.isascii()]
    encoding = encoding_of(data)
    text = data.decode(encoding, errors="replace")
    broken = text.count("\ufffd")
    sound = len(text) - len(text.encode("ascii", errors="ignore")) - broken
    # A stray byte does not make a UTF-8 file another one's.
    if encoding != "utf-8" or sound >= broken:
        return text
    readings = (data.decode(page, errors="replace") for page in _CODE_PAGES)
    return max(readings, key=lambda reading: sum(name in reading for name in names))
