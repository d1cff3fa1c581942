"""The library: a module per model, each with a function of its name that returns it."""
