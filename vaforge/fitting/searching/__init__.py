"""From a problem to its best values, and what the data says of each."""
