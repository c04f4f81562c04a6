"""PPO and DQN for any decision process. They take an action's decisions one after another."""
