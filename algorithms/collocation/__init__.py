"""Least-squares collocation."""
