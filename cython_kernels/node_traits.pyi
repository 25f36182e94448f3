from cython_kernels.diffusion_model import DiffusionModel
from cython_kernels.parameter import Quantity
from cython_kernels.state import State

class NodeTraits(Quantity):
    def __init__(self, state: State, model: DiffusionModel) -> None: ...
