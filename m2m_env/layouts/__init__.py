"""Floor plans: the built-in ones, and readers for other people's."""
