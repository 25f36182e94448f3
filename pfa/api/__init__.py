"""The commands as functions. Their public names are those of `pfa` itself."""
