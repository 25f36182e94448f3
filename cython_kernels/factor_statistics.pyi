from typing import final

from cython_kernels.factors import Factors
from cython_kernels.state import State

@final
class FactorStatistics:
    def __init__(self, state: State, factors: Factors) -> None: ...
