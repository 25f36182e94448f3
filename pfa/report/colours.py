"""Okabe and Ito's colours, which stay distinct with each common kind of colour blindness."""

import numpy as np

PAPER = "#ffffff"
INK = "#1a1a1a"
MUTED = "#5f5f5f"
GREY = "#b4b4b4"
FAINT = "#f1f1f1"
POSITIVE = "#d55e00"
NEGATIVE = "#0072b2"
CHAINS = (NEGATIVE, POSITIVE, "#009e73", "#cc79a7", "#e69f00", "#56b4e9", INK)


def _blend(stops: list[str], count: int) -> list[str]:
    channels = np.array([list(bytes.fromhex(stop[1:])) for stop in stops]).T
    places = np.linspace(0, len(stops) - 1, count)
    mixed = [np.interp(places, range(len(stops)), channel) for channel in channels]
    return ["#" + bytes(colour).hex() for colour in np.rint(mixed).astype(int).T.tolist()]


# Grey in the middle, not white: a branch near zero must still show.
DIVERGING = _blend(["#08306b", NEGATIVE, "#7db4d6", "#c4c4c4", "#eeaa66", POSITIVE, "#7f2704"], 41)
