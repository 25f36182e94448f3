"""Bayesian phylogenetic factor analysis. The public interface is the `pfa` command."""

__version__ = "0.1.0"
