"""Fixed sets of experiments."""
