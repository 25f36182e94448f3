from numpy.typing import ArrayLike

from cython_kernels.density import Density
from cython_kernels.distributions import Distribution
from cython_kernels.parameter import Quantity
from cython_kernels.state import State

class Prior(Density):
    def __init__(
        self, state: State, subjects: list[Quantity], other_inputs: list[Quantity]
    ) -> None: ...

class IndependentPrior(Prior):
    def __init__(
        self,
        state: State,
        subjects: list[Quantity],
        distribution: Distribution,
        offset: float,
        counted: ArrayLike | None = None,
    ) -> None: ...

class DirichletPrior(Prior):
    def __init__(
        self, state: State, subjects: list[Quantity], counts: ArrayLike, total: float
    ) -> None: ...
