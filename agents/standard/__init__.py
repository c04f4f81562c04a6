"""Textbook agents, written as an outsider would: as functions over the public interface."""
