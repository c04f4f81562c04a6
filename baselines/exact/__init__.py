"""Dynamic programming: the optimum and its tables."""
