from typing import final

from cython_kernels.diffusion import Diffusion
from cython_kernels.state import State

@final
class ScalarPass:
    def __init__(self, state: State, diffusion: Diffusion) -> None: ...
