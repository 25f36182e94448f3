from cython_kernels.factors import Factors
from cython_kernels.operators import Operator
from cython_kernels.state import State

class TipGibbs(Operator):
    def __init__(self, state: State, name: str, factors: Factors, one_tip: bool) -> None: ...
