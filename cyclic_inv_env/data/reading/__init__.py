"""Sales files become histories."""
