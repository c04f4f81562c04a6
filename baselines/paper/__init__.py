"""The numerical study of Taube and Minner (2023)."""
