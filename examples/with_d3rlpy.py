"""Learn from a poor rule's logs with d3rlpy, and report both exact gaps.

d3rlpy pins an older Gymnasium, so it gets an environment of its own, and reads only `data.npz`:

    python -m venv d3 && d3/bin/pip install d3rlpy
    python examples/with_d3rlpy.py d3/bin/python
"""

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

STOCKS, PERIODS, EPSILON, SEEDS = 21, 3, 0.3, 3


def features(observations):
    stock, period = observations.reshape(-1, 2).T
    return np.column_stack([stock / 5 - 2, np.eye(PERIODS)[period.astype(int)]]).astype(np.float32)


def learn(folder, seed):
    """Runs in d3rlpy's environment. It leaves a table of orders, by stock and period."""
    import d3rlpy

    d3rlpy.seed(seed)
    logs = np.load(folder / "data.npz")
    is_last = np.zeros(logs["rewards"].shape)
    is_last[:, -1] = 1
    dataset = d3rlpy.dataset.MDPDataset(
        features(logs["observations"][:, :-1]),
        logs["actions"].ravel(),
        logs["rewards"].ravel(),
        terminals=0 * is_last.ravel(),
        timeouts=is_last.ravel(),
        action_size=STOCKS,
    )
    learner = d3rlpy.algos.DiscreteCQLConfig(
        alpha=0.01,
        gamma=0.9,
        batch_size=256,
        learning_rate=5e-4,
        target_update_interval=200,
        encoder_factory=d3rlpy.models.VectorEncoderFactory([64, 64]),
        reward_scaler=d3rlpy.preprocessing.StandardRewardScaler(),
    ).create()
    no_files = d3rlpy.logging.NoopAdapterFactory()
    learner.fit(dataset, 8_000, 8_000, logger_adapter=no_files, show_progress=False)
    states = np.indices((STOCKS, PERIODS)).reshape(2, -1).T
    np.save(folder / "orders.npy", learner.predict(features(states)).reshape(STOCKS, PERIODS))


def compare(d3rlpy_python):
    from cyclic_inv_env import Problem
    from cyclic_inv_env.baselines import best_base_stock, evaluate
    from cyclic_inv_env.baselines.offline import collect

    terms = {"shortage_cost": 9, "lost_sales": True, "max_inventory": STOCKS - 1}
    shop = Problem(fixed_costs=[5, 15, 15], demand={"poisson": 4}, **terms)
    rule = best_base_stock(shop)

    def logger(seen):
        chances = (np.arange(STOCKS) < STOCKS - seen[0]) * EPSILON / (STOCKS - seen[0])
        return chances + (1 - EPSILON) * (np.arange(STOCKS) == rule(seen))

    print(f"The rule's gap is {evaluate(shop, rule).gap:.1%}.")
    print(f"With its exploration it is {evaluate(shop, logger, deterministic=False).gap:.1%}.")
    for seed in range(SEEDS):
        with tempfile.TemporaryDirectory() as folder:
            collect(shop, rule, episodes=500, periods=200, epsilon=EPSILON, seed=seed).save(folder)
            command = [d3rlpy_python, __file__, folder, str(seed)]
            subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
            orders = np.load(Path(folder, "orders.npy"))
        print(f"Seed {seed}: the learner's gap is {evaluate(shop, orders.T.ravel()).gap:.1%}.")


if __name__ == "__main__":
    if len(sys.argv) == 3:
        learn(Path(sys.argv[1]), int(sys.argv[2]))
    else:
        compare(sys.argv[1] if sys.argv[1:] else sys.executable)
