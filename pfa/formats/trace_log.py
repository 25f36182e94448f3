"""The tab-separated .log that Tracer reads."""

from collections.abc import Iterable, Sequence

FORMAT_VERSION = 1


def one_line(text: str) -> str:
    """Text that cannot start a new row or cell."""
    return "".join(character if character.isprintable() else " " for character in text)


def unique_labels(labels: Iterable[str]) -> list[str]:
    """Tracer finds columns by name, so a repeat is numbered."""
    taken = {"state": None}
    for label in labels:
        stem = candidate = one_line(label).strip() or "unnamed"
        copies = 1
        while candidate in taken:
            copies += 1
            candidate = f"{stem}_{copies}"
        taken[candidate] = None
    return list(taken)[1:]


def header(comments: Sequence[str], labels: Sequence[str]) -> bytes:
    lines = [f"# {one_line(comment)}" for comment in (*comments, f"log format {FORMAT_VERSION}")]
    return "\n".join([*lines, "\t".join(["state", *labels]), ""]).encode()
