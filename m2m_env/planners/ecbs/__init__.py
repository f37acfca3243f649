"""Enhanced Conflict-Based Search over a window."""
