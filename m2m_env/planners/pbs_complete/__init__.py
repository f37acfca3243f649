"""Priority-Based Search to dummy endpoints, which is complete on well-formed maps."""
