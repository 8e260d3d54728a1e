"""The same tasks, set to tailfolio, to other libraries and to plain cvxpy models."""
