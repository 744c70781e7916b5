"""Bucket elimination in the (min, +) semiring, with every tie kept."""
