"""The one kind of failure that the benchmark reports without a traceback."""


class BenchError(Exception):
    """A program is missing, did not start, or did not do what it was asked."""
