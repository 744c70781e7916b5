"""Choosing among the optimal placements, criterion by criterion."""
