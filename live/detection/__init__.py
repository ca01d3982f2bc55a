"""Runs a neural network on pictures, and decides where it looks."""
