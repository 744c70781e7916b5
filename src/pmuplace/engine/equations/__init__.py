"""Elimination with the equations in its tables, which needs no forts. Start at `passes.py`."""
