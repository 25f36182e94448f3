"""Lengths of time as the user types and reads them."""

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


def duration(seconds: float) -> str:
    if seconds < 60:
        return f"{seconds:.1f} s"
    minutes, seconds = divmod(round(seconds), 60)
    hours, minutes = divmod(minutes, 60)
    return f"{hours} h {minutes:02} min" if hours else f"{minutes} min {seconds:02} s"
