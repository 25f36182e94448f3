from numpy.typing import ArrayLike

from cython_kernels.diffusion_model import DiffusionModel
from cython_kernels.operators import Operator
from cython_kernels.state import State
from cython_kernels.thresholds import DiscreteTrait

class SweepSpace:
    def __init__(self, state: State, model: DiffusionModel) -> None: ...

class TraitSweep(Operator):
    def __init__(
        self,
        state: State,
        name: str,
        space: SweepSpace,
        trait: int,
        known: ArrayLike,
        levels: DiscreteTrait | None,
    ) -> None: ...
