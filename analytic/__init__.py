"""Closed forms, Markov chains and the Markov-regenerative solver."""
