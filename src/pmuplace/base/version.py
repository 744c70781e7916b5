"""The version of the package. `batch` reuses a row only if the same version made it."""

__version__ = "0.3.0"
