"""Running policies, and measuring what they do."""
