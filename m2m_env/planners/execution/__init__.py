"""The base classes of the planners, and the step that follows a plan or falls back on PIBT."""
