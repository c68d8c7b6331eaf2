"""How large a request may be. The limits of a study itself are in `limen.study.limits`."""

from limen.files.limits import MAX_DOCUMENT_BYTES

MAX_BODY_BYTES = MAX_DOCUMENT_BYTES
# An answer, a table of answers or a correction may hold arrays.
MAX_RESULT_BYTES = 32 * 2**20
MAX_PAGE = 1_000
MAX_KEY_LENGTH = 255
# Fits every database's integers, and JavaScript's.
MAX_CURSOR = 2**31 - 1
