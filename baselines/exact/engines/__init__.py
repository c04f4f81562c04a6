"""The engines, each of which does one Bellman backup on its own kind of states."""
