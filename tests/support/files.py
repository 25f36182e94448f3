"""Small simulated data files, and ways to damage them."""

from pathlib import Path

import numpy as np
from hypothesis import HealthCheck, settings
from hypothesis import strategies as st

from pfa.formats.files import Source

SEEDED = settings(
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=60,
    suppress_health_check=list(HealthCheck),
)

TREE = "((A_a:1,B:1):1,((C:0.5,D:0.5):1,E:1.5):0.5);"
TABLE = """taxon,mass,length,colour,size
A a,1.5,10.5,red,low
B,2.5,NA,blue,high
C,4.0,7.25,red,mid
D,8.0,3.5,?,top
E,16.0,1.0,blue,low
"""
LEVELS = "size=low,mid,high,top"
TAXA = ["A_a", "B", "C", "D", "E"]


def source(text):
    return Source(Path("data"), text.encode(), [])


@st.composite
def damaged(draw, text, alphabet):
    """With a few stretches replaced by characters that matter to the format."""
    for _ in range(draw(st.integers(1, 3))):
        start = draw(st.integers(0, len(text)))
        end = start + draw(st.integers(0, 12))
        text = text[:start] + draw(st.text(st.sampled_from(alphabet), max_size=3)) + text[end:]
    return text


def fasta(names, seed=1):
    rng = np.random.default_rng(seed)
    return "".join(f">{name}\nACGTACGTAC{''.join(rng.choice([*'ACGT'], 4))}\n" for name in names)


def tps(names, shapes):
    return "".join(
        f"{'LM3' if shape.shape[1] == 3 else 'LM'}={len(shape)}\n"
        + "".join(" ".join(map(repr, point)) + "\n" for point in shape.tolist())
        + f"ID={name}\n"
        for name, shape in zip(names, shapes, strict=True)
    )


def noisy_shapes(count, seed=1, axes=2, spread=0.05):
    rng = np.random.default_rng(seed)
    return rng.normal(size=(6, axes)) + spread * rng.normal(size=(count, 6, axes))
