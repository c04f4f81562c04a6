"""Scoring a policy on every shop of a family."""
