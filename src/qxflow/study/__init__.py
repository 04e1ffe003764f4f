"""The study file: what to read, which methods to use, what to value."""
