"""The back ends. Each turns a `Program` or a declaration into the text of one file."""
