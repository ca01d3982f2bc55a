"""Cameras on other machines."""
