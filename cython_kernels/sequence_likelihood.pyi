import numpy as np
from numpy.typing import ArrayLike, NDArray

from cython_kernels.clocks import Clock
from cython_kernels.density import Density
from cython_kernels.state import State
from cython_kernels.substitution import SiteModel
from cython_kernels.tree import Tree
from cython_kernels.workers import Workers

class SequenceLikelihood(Density):
    def __init__(
        self,
        state: State,
        tree: Tree,
        clock: Clock,
        site_model: SiteModel,
        masks: NDArray[np.uint8],
        weights: ArrayLike,
        block_sizes: list[int],
        workers: Workers,
    ) -> None: ...
