"""Are the optimal weights noise? Solve again on resampled history, and see how far they move."""

import tailfolio as tf

history = tf.Problem(tf.sample_market().window(last=1000))
problems = {
    "Least CVaR": history.minimize(tf.CVaR(0.95)),
    "Most mean for a CVaR of 1.5%": history.maximize(tf.Mean()).subject_to(tf.CVaR(0.95) <= 0.015),
}
for name, problem in problems.items():
    result = tf.stability(problem, draws=60, block=10, seed=1)
    print(f"{name}\n{result.table.round(2)}")
    print(f"A resample moves {result.draws['turnover_from_base'].mean() / 2:.0%} of the book.")
    flattery = result.optimism / abs(result.objective)
    print(f"The objective, {result.objective:.5f}, flatters the weights by {flattery:.0%}.\n")
