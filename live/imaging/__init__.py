"""Geometry, pictures and their pyramids, and how kernels are compiled and read them."""
