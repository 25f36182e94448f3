from cython_kernels.density import Density
from cython_kernels.parameter import Quantity
from cython_kernels.state import State
from cython_kernels.tree import Tree

class Coalescent(Density):
    def __init__(
        self,
        state: State,
        tree: Tree,
        population: Quantity,
        growth: Quantity,
        by_doubling_time: bool,
    ) -> None: ...

class BirthDeath(Density):
    def __init__(
        self,
        state: State,
        tree: Tree,
        net_rate: Quantity,
        relative_death: Quantity,
        sampling: Quantity,
        log_coefficient: float,
    ) -> None: ...

class CtmcScalePrior(Density):
    def __init__(self, state: State, tree: Tree, rates: Quantity) -> None: ...

class AllTrue(Density): ...
