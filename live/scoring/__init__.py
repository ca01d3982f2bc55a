"""Scores a run's log against labels."""
