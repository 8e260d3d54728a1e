"""Terms of the portfolio itself: exposures, sizes, trades and costs."""
