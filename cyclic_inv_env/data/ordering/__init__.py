"""A history becomes a forecast, and today's order."""
