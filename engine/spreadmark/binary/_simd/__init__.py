"""Arithmetic on 16 blocks at once: the vector type, and products with a matrix of ±1."""
