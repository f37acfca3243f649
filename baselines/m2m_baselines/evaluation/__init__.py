"""Running episodes and sweeps."""
