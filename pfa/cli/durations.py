"""Lengths of time on the command line."""

import re

import click

_UNITS = {"d": 86_400, "h": 3600, "m": 60, "s": 1}
_NUMBER = r"([0-9]{1,9}(?:\.[0-9]*)?|\.[0-9]+)"
_FORMS = (
    "".join(f"(?:{_NUMBER}{unit})?" for unit in _UNITS),
    r"(?:([0-9]{1,4})-)?([0-9]{1,6}):([0-5][0-9]):([0-5][0-9])",
    f"()()(){_NUMBER}",
)


def seconds_in(_context: click.Context, _option: click.Parameter, text: str | None) -> float | None:
    if text is None:
        return None
    for form in _FORMS:
        if match := re.fullmatch(form, text.strip().lower()):
            parts = zip(match.groups(), _UNITS.values(), strict=True)
            if seconds := sum(float(part or 0) * unit for part, unit in parts):
                return seconds
    raise click.BadParameter("give a time above zero, such as 90s, 30m, 1h30m, 2d or 12:00:00.")
