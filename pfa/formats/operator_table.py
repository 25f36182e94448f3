"""The operator analysis, laid out as BEAST 1.10 does."""

from collections.abc import Iterable
from typing import Protocol

from pfa.formats.trace_log import one_line


class OperatorRecord(Protocol):
    @property
    def name(self) -> str: ...
    @property
    def tuning(self) -> float | None: ...
    @property
    def uses(self) -> int: ...
    @property
    def accepted(self) -> int: ...
    @property
    def seconds(self) -> float: ...


def _row(*cells: str) -> str:
    widths = (50, 9, 11, 9, 9, 0)
    return "".join(f"{cell} ".ljust(width) for cell, width in zip(cells, widths, strict=True))


def operator_table(operators: Iterable[OperatorRecord]) -> str:
    rows = [_row("Operator", "Tuning", "Count", "Time", "Time/Op", "Pr(accept)")]
    for operator in operators:
        milliseconds, uses = 1000 * operator.seconds, max(operator.uses, 1)
        rows.append(
            _row(
                one_line(operator.name),
                "" if operator.tuning is None else f"{operator.tuning:.3g}",
                str(operator.uses),
                f"{milliseconds:.0f}",
                f"{milliseconds / uses:.4f}",
                f"{operator.accepted / uses:.4f}",
            )
        )
    return "\n".join(["", "Operator analysis", *(row.rstrip() for row in rows), "", ""])
