"""Pictures of a warehouse."""
