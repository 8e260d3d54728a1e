"""The small problems that routes hand to a solver, and the solvers that take them."""
