"""From the model graph to a compiled chain, and running it."""
