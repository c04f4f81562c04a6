"""One PPO network for every shop of a family."""
