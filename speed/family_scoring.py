"""The time to score a barely trained network on each split: `python speed/family_scoring.py`."""

import time

import gymnasium as gym
from stable_baselines3 import PPO

from cyclic_inv_env.agents.reproducibility import one_core
from cyclic_inv_env.baselines import evaluate
from cyclic_inv_env.family.shops import HELD_OUT
from cyclic_inv_env.family.single import FAMILY_ID
from cyclic_inv_env.wrappers import ScaledObservation

if __name__ == "__main__":
    with one_core():
        model = PPO("MlpPolicy", ScaledObservation(gym.make(FAMILY_ID)), seed=0).learn(2_048)
        for split in HELD_OUT:
            started = time.perf_counter()
            result = evaluate(ScaledObservation(gym.make(FAMILY_ID, problems=split)), model)
            print(f"{split}: a gap of {result.gap:.0%} in {time.perf_counter() - started:.0f} s")
