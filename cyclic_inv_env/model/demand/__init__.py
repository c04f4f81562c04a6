"""Distributions of demand: their forms, their fit, their sums and their tails."""
