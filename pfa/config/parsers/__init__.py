"""One module of element parsers for each topic. Importing a module registers them."""
