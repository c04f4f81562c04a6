"""Logged data with exact propensities, and the exact value of any policy on it."""

from .collection import collect
from .dataset import Dataset, load

__all__ = ["Dataset", "collect", "load"]
