"""A 130/30 book against a benchmark: what shorting adds, for the same tail of active losses."""

import tailfolio as tf

benchmark = {"US equity": 0.4, "Europe equity": 0.2, "Treasuries": 0.25, "Corporate bonds": 0.15}
active_return = 252 * tf.Mean().relative_to(benchmark)
active_tail = tf.CVaR(0.95).relative_to(benchmark)
borrow_fee = tf.HoldingCost(short=0.005)  # A year's fee, to match the annual return.

book = (
    tf.Problem(tf.sample_market())
    .maximize(active_return - borrow_fee)
    .subject_to(
        bounds=tf.Bounds(-0.2, 0.4),
        shorts=tf.Short() <= 0.30,
        tracking=252**0.5 * tf.TrackingError(benchmark) <= 0.18,
        tail=active_tail <= 0.02,
    )
)
cases = {
    "long only": book.subject_to(shorts=tf.Short() <= 0),
    "150/50": book.subject_to(shorts=tf.Short() <= 0.50),
}
study = tf.what_if(book, cases, {"long": tf.Long(), "short": tf.Short(), "tail": active_tail})

print("Annual return over the benchmark, after borrow fees; the base is 130/30")
print(study.table[["objective", "long", "short", "tail"]].round(4), "\n")
print(study.weights.T.round(3), "\n")
print("Where the active tail comes from; these weights are over or under the benchmark's")
print(tf.solve(book).attribution(active_tail))
