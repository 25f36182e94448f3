"""What can be said of a chain from its draws."""
