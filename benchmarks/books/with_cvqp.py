"""cvqp's own benchmark, in cvqp."""

import numpy as np
from peers.with_cvqp import long_only


def regimes(book, setting):
    covariance = np.cov(book.returns, rowvar=False, ddof=0)
    return long_only(covariance, book.returns, book.cvar_limit, setting)
