"""The algorithms that resolve conflicts between robots: PIBT, PBS and ECBS."""
