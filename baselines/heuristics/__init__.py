"""Simple ordering rules, and searches for their best parameters."""
