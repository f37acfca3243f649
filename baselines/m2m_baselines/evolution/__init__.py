"""Evolution strategies for the prices of `learned`. They need no torch."""
