"""Compiling with numba, and the tools that compiled code needs. Nothing here knows about warehouses."""
