"""Reductions that keep every optimum."""
