from numpy.typing import ArrayLike

from cython_kernels.density import Density
from cython_kernels.diffusion_model import DiffusionModel
from cython_kernels.state import State

class GappedLikelihood(Density):
    def __init__(self, state: State, model: DiffusionModel, given: ArrayLike) -> None: ...
