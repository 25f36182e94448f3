"""Results on stdout, in UTF-8 whatever the locale."""

import os
import sys
from collections.abc import Iterable

from pfa.errors import OutputError


def show(content: bytes) -> None:
    """If no one is reading any more, the work goes on without it."""
    stream = sys.stdout
    if not hasattr(stream, "buffer"):
        # A notebook's takes only text, and a closed one is None, which print allows for.
        print(content.decode(errors="replace"), end="")
        return
    try:
        stream.flush()
        stream.buffer.write(content)
        stream.buffer.flush()
    except OSError as error:
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
        if not isinstance(error, BrokenPipeError):
            raise OutputError(f"cannot write to standard output: {error.strerror}.") from None


def show_lines(lines: Iterable[str]) -> None:
    show("".join(f"{line}\n" for line in lines).encode(errors="replace"))
