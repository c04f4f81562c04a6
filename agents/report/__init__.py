"""Stored benchmark results as the tables and figures of a paper. Nothing here trains."""
