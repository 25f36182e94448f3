from cython_kernels.factors import Factors
from cython_kernels.parameter import Quantity
from cython_kernels.state import State

class NodeFactors(Quantity):
    def __init__(self, state: State, factors: Factors) -> None: ...
