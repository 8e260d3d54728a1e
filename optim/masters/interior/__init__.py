"""A dense primal-dual interior-point method, for books with hundreds of free weights."""

from .method import InteriorPoint, Settings

__all__ = ["InteriorPoint", "Settings"]
