"""What the matching decides under orders before it matches: each order's station, and which lines need a visit."""
