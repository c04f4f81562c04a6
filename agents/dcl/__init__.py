"""Approximate policy iteration with rollouts, after Deep Controlled Learning (Temizöz et al.)."""
