from typing import final

from numpy.typing import ArrayLike

from cython_kernels.density import Density
from cython_kernels.precision_matrix import PrecisionMatrix
from cython_kernels.state import State

@final
class Wishart(Density):
    def __init__(
        self, state: State, matrix: PrecisionMatrix, freedom: float, rate: ArrayLike
    ) -> None: ...
