"""Probability laws of a loss, and the numerical methods that measuring them needs."""
