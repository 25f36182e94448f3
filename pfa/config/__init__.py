"""BEAST XML to the model graph."""

from pfa.config.loader import load_analysis

__all__ = ["load_analysis"]
