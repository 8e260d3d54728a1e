"""The free solvers that cvxpy reaches, as its name for each and the options."""

SOLVERS = {
    "Clarabel": ("CLARABEL", {}),
    "HiGHS simplex": ("HIGHS", {}),
    "HiGHS IPM": ("HIGHS", {"highs_options": {"solver": "ipm"}}),
    "ECOS": ("ECOS", {"max_iters": 500}),
    "SCS": ("SCS", {"eps": 1e-7}),
}
