from typing import final

from numpy.typing import ArrayLike

from cython_kernels.diffusion import Diffusion
from cython_kernels.parameter import Quantity, Vector
from cython_kernels.precision_matrix import PrecisionMatrix
from cython_kernels.state import State

@final
class DiffusionModel(Quantity):
    def __init__(
        self,
        state: State,
        data: Vector,
        present: ArrayLike,
        measured: ArrayLike,
        precision: PrecisionMatrix,
        diffusion: Diffusion,
    ) -> None: ...
    def fit_working_density(self) -> None: ...
