"""Where tasks come from, and the pool that they enter."""
