"""Finite differences on the supplementary-variable equations."""
