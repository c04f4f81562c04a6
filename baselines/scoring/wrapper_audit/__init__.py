"""A user's environment with its wrappers: reading it, copying it, and playing on the copy."""
