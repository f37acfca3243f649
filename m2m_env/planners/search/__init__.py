"""What the planners share: goals, searches in space and time, and the fallback."""
