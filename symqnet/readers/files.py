"""From a file to its text, in whatever encoding and line ends it was saved."""

from __future__ import annotations

import codecs
import re
from pathlib import Path

from symqnet import limits
from symqnet.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)


def read_bytes(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            data = file.read(limits.FILE_BYTES + 1)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot read the file: {getattr(error, 'strerror', None) or error}") from None
    if len(data) > limits.FILE_BYTES:
        raise InputError(f"the file is past the limit of {limits.FILE_BYTES:,} bytes")
    return data


def decode(data: bytes) -> str:
    """The text of a file, with \\n for every line end."""
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        raise InputError("the file is not text in UTF-8 or UTF-16") from None
    return re.sub("\r+\n|\r", "\n", text.lstrip("\ufeff"))
