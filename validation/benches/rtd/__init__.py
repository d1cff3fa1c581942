"""The RTD family: three models, and the circuits that every large-signal model has to run."""
