"""Floor plans: the paper's, and those derived from a bare map."""
