"""How well chains have mixed."""
