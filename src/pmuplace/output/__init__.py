"""A result in words, in tables and in pictures."""
