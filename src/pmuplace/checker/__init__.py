"""Judge any placement from the definitions, with no code of the model builder or the engine."""

from pmuplace.checker.result import Check, check

__all__ = ["Check", "check"]
