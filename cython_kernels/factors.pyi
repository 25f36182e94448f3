from typing import final

from numpy.typing import ArrayLike

from cython_kernels.diffusion import Diffusion
from cython_kernels.factor_model import FactorModel
from cython_kernels.parameter import Parameter
from cython_kernels.state import State

@final
class Factors(Parameter):
    def __init__(
        self,
        state: State,
        name: str,
        model: FactorModel,
        diffusion: Diffusion,
        start: ArrayLike | None,
    ) -> None: ...
