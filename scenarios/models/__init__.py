"""Generating, stressing and reweighting scenarios, and fitting their tails."""

from .tail_fit import TailFit, fit_tail

__all__ = ["TailFit", "fit_tail"]
