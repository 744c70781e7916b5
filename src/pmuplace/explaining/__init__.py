"""Why each site of a placement is bought, what avoiding it costs, and what each rule costs."""

from pmuplace.explaining.explanation import Explanation, explain, explain_within

__all__ = ["Explanation", "explain", "explain_within"]
