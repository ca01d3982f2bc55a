"""Vehicles as moving references: their points' paths and their edges."""
