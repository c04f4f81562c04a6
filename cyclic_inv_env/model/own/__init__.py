"""A user's own dynamics: what they promise, how we check that, and their tables."""
