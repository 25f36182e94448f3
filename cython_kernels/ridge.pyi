from cython_kernels.factor_gibbs import LoadingsGibbs
from cython_kernels.operators import Operator
from cython_kernels.state import State

class ScaleAndShear(Operator):
    def __init__(
        self,
        state: State,
        name: str,
        loadings: LoadingsGibbs,
        scales: bool = True,
        shears: bool = True,
    ) -> None: ...

class Rotation(Operator):
    def __init__(self, state: State, name: str, loadings: LoadingsGibbs) -> None: ...
