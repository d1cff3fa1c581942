"""The words of the language, by topic. Each class adds to the one before, up to `Model`."""
