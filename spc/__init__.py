"""Statistical process control for factory lines."""

__version__ = "0.2.0"
