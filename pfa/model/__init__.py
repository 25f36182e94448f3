"""The model graph as plain typed objects."""
