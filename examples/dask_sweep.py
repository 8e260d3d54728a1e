"""A sweep on a Dask cluster. For a real one, use Client("tcp://your-scheduler:8786")."""

import joblib
from dask.distributed import Client

import tailfolio as tf


def main() -> None:
    problem = (
        tf.Problem(tf.bootstrap(tf.sample_market(), 5000, horizon=21, seed=1))
        .minimize(tf.CVaR(0.95))
        .subject_to(target=12 * tf.Mean() >= 0.05)
    )
    limits = {"target": [0.05, 0.06, 0.07, 0.08, 0.09, 0.10], "bounds": [0.15, 0.2, 0.3, 0.5]}

    client = Client(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None)
    with client, joblib.parallel_config(backend="dask"):
        study = tf.sweep(problem, limits)

    risk = study.table.drop("base").pivot(index="target", columns="bounds", values="objective")
    print("Monthly CVaR, by annual return target and cap on each asset")
    print(risk.round(4).to_string(na_rep="infeasible"))
    same = study.weights.equals(tf.sweep(problem, limits).weights)
    print("The same as on one core:", same)


# Each worker process imports this file, and must not start a cluster of its own.
if __name__ == "__main__":
    main()
