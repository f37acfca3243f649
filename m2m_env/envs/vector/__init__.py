"""Batches of warehouses that are stepped in one compiled call."""
