"""Buying PMUs a few at a time: what to buy first, and what a budget can observe."""
