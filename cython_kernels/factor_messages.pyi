from typing import final

from cython_kernels.diffusion import Diffusion
from cython_kernels.factor_model import FactorModel
from cython_kernels.state import State

@final
class FactorMessages:
    def __init__(self, state: State, model: FactorModel, diffusion: Diffusion) -> None: ...
