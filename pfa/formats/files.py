"""Reads input files, whichever way they were saved."""

import codecs
import hashlib
import re
from dataclasses import dataclass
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


@dataclass(frozen=True)
class Source:
    """A data file as it was read, and what its reader has to say about it."""

    path: Path
    content: bytes
    notes: list[str]

    @property
    def digest(self) -> str:
        return hashlib.sha256(self.content).hexdigest()

    def error(self, line: int | None, cause: str, remedy: str) -> InputError:
        return file_error(self.path, line, cause, remedy)

    def note(self, message: str, line: int | None = None) -> None:
        self.notes.append(f"{Location(str(self.path), line)}: {message}")

    def text(self, encoding: str | None = None) -> str:
        """By its byte-order mark, or else as `encoding`, or else as UTF-8 or Windows-1252."""
        _refuse_compressed(self.content, self.path)
        encoding = encoding or _unmarked_utf16(self.content) or "utf-8"
        if encoding != "utf-8" or _marked_encoding(self.content) or _is_utf8(self.content):
            return decode(self.content, self.path, encoding).replace("\ufeff", "")
        if not self.content.decode(errors="ignore").isascii():
            line = self.content.decode(errors="replace").partition("\ufffd")[0].count("\n") + 1
            remedy = (
                "Retype this line and save the file as UTF-8, or name its encoding (--encoding)."
            )
            raise self.error(line, "only part of the file is UTF-8, and this line is not.", remedy)
        text = decode(self.content, self.path, "cp1252")
        word = next(re.finditer(r"\w{0,20}[^\0-\x7f]\w{0,20}", text))
        self.note(
            f"the file is not UTF-8, so it is read as Windows-1252, which gives '{word[0]}'. "
            "If that is wrong, name the encoding (--encoding).",
            text.count("\n", 0, word.start()) + 1,
        )
        return text


def read_source(path: Path) -> Source:
    if not (content := _content(path)).strip():
        raise file_error(path, None, "the file is empty.", "Save or export it again.")
    return Source(path, content, [])


def read_bytes(path: Path) -> bytes:
    content = _content(path)
    _refuse_compressed(content, path)
    return content


def _content(path: Path) -> bytes:
    try:
        if (size := path.stat().st_size) > MAX_FILE_BYTES:
            cause = (
                f"the file is {format_bytes(size)}, over the limit of "
                f"{format_bytes(MAX_FILE_BYTES)}."
            )
            raise file_error(path, None, cause, "Check that it is the right file, or thin it.")
        return path.read_bytes()
    except OSError as error:
        cause = f"the file cannot be read: {error.strerror}."
        raise file_error(path, None, cause, "Check the path and its permissions.") from None


def _refuse_compressed(content: bytes, path: Path) -> None:
    for mark, (kind, tool) in _COMPRESSED.items():
        if content.startswith(mark):
            remedy = f"Unpack it with {tool}, and give the plain text file."
            raise file_error(path, 1, f"the file is compressed ({kind}).", remedy)


def _marked_encoding(content: bytes) -> str | None:
    return next((name for mark, name in _MARKED_ENCODINGS if content.startswith(mark)), None)


def _unmarked_utf16(content: bytes) -> str | None:
    """In UTF-16, text that is mostly ASCII has a zero in every other byte."""
    opening = content[:1000]
    for name, zeros, others in (("utf-16-le", 1, 0), ("utf-16-be", 0, 1)):
        if opening[zeros::2].count(0) > max(len(opening) / 4, 10 * opening[others::2].count(0)):
            return name
    return None


def _is_utf8(content: bytes) -> bool:
    try:
        content.decode()
    except UnicodeDecodeError:
        return False
    return True


def decode(content: bytes, path: Path, encoding: str = "utf-8") -> str:
    """By its byte-order mark, or else as `encoding`, with every kind of line end made a newline."""
    encoding = _marked_encoding(content) or encoding
    remedy = "Save it as plain UTF-8 text."
    try:
        text = content.decode(encoding)
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        name = "UTF-8 or Windows-1252" if encoding == "cp1252" else encoding.upper()
        raise file_error(path, line, f"the file is not {name} text.", remedy) from None
    except (LookupError, ValueError):
        remedy = "Name one such as utf-8, cp1252, mac-roman or shift-jis."
        raise file_error(path, None, f"'{encoding}' is not a text encoding.", remedy) from None
    if "\0" in text:
        raise file_error(path, None, "the file is binary, or UTF-16 with no mark.", remedy)
    return text.replace("\r\n", "\n").replace("\r", "\n")
