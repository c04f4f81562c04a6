"""Reading a solution: its structure, regrets and explicit MDP."""
