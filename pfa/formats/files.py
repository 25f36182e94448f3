"""Reads input files, whichever way they were saved."""

import codecs
from pathlib import Path

from pfa.errors import InputError, Location, Problem
from pfa.formats.numbers import format_bytes
from pfa.limits import MAX_FILE_BYTES

_MARKED_ENCODINGS = (
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_COMPRESSED = {
    b"\x1f\x8b": ("gzip", "gunzip"),
    b"PK\x03\x04": ("zip", "unzip"),
    b"BZh91AY": ("bzip2", "bunzip2"),
    b"\xfd7zXZ": ("xz", "unxz"),
    b"\x28\xb5\x2f\xfd": ("zstd", "unzstd"),
}


def file_error(path: Path, line: int | None, cause: str, remedy: str) -> InputError:
    return InputError(Problem(Location(str(path), line), cause, remedy))


def read_bytes(path: Path) -> bytes:
    try:
        if (size := path.stat().st_size) > MAX_FILE_BYTES:
            cause = (
                f"the file is {format_bytes(size)}, over the limit of "
                f"{format_bytes(MAX_FILE_BYTES)}."
            )
            raise file_error(path, None, cause, "Check that it is the right file, or thin it.")
        content = path.read_bytes()
    except OSError as error:
        cause = f"the file cannot be read: {error.strerror}."
        raise file_error(path, None, cause, "Check the path and its permissions.") from None
    for mark, (kind, tool) in _COMPRESSED.items():
        if content.startswith(mark):
            remedy = f"Unpack it with {tool}, and give the plain text file."
            raise file_error(path, 1, f"the file is compressed ({kind}).", remedy)
    return content


def decode(content: bytes, path: Path) -> str:
    """By its byte-order mark, or else as UTF-8, with every kind of line end made a newline."""
    encoding = next((name for mark, name in _MARKED_ENCODINGS if content.startswith(mark)), "utf-8")
    remedy = "Save it as plain UTF-8 text."
    try:
        text = content.decode(encoding)
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        raise file_error(path, line, f"the file is not {encoding.upper()} text.", remedy) from None
    if "\0" in text:
        raise file_error(path, None, "the file is binary, or UTF-16 with no mark.", remedy)
    return text.replace("\r\n", "\n").replace("\r", "\n")
