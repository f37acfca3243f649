"""Detecting a deadlock that PIBT does not clear, and recovering from it."""
