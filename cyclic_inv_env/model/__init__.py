"""The one description of the problem, and the one definition of a period."""
