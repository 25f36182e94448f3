from typing import final

from numpy.typing import ArrayLike

from cython_kernels.parameter import Parameter, Quantity, Vector
from cython_kernels.state import State
from cython_kernels.workers import Workers

@final
class FactorModel(Quantity):
    def __init__(
        self,
        state: State,
        data: Vector,
        observed: ArrayLike,
        latent: ArrayLike,
        loadings: Parameter,
        precisions: Parameter,
        workers: Workers,
    ) -> None: ...
