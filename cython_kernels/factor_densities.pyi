from cython_kernels.density import Density
from cython_kernels.factor_statistics import FactorStatistics
from cython_kernels.factors import Factors
from cython_kernels.parameter import Derived
from cython_kernels.state import State

class FactorPrior(Density):
    def __init__(self, state: State, factors: Factors) -> None: ...

class DataGivenFactors(Density):
    def __init__(self, state: State, statistics: FactorStatistics) -> None: ...

class IntegratedLikelihood(Density):
    def __init__(self, state: State, factors: Factors) -> None: ...

class FactorProportions(Derived):
    def __init__(self, state: State, factors: Factors) -> None: ...
