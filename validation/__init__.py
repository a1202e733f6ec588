"""Choosing engines, comparing them, and the studies built on that."""
