import pytest

from pfa.cli.durations import seconds_in


@pytest.mark.parametrize(
    ("text", "seconds"),
    [
        ("90", 90),
        ("0.5", 0.5),
        ("90s", 90),
        ("30m", 1800),
        ("1.5H", 5400),
        ("1h30m", 5400),
        ("2d", 172_800),
        ("36:00:05", 129_605),
        ("1-12:30:00", 131_400),
    ],
)
def test_forms(text, seconds):
    assert seconds_in(None, None, text) == seconds
