from typing import final

from cython_kernels.density import Density
from cython_kernels.diffusion_model import DiffusionModel
from cython_kernels.state import State
from cython_kernels.wishart import Wishart

class GivenPrecision(Density):
    def __init__(self, state: State, model: DiffusionModel) -> None: ...

@final
class PrecisionIntegrated(Density):
    def __init__(self, state: State, model: DiffusionModel, prior: Wishart) -> None: ...
