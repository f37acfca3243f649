"""The matching for a large fleet, which prices only the robots and tasks that are near each other."""
