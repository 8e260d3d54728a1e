"""The solvers of a `Model`. Each is a `Master`: see model.py."""
