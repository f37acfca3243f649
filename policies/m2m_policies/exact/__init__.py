"""The many-to-many assignment of the M2M paper (section IV-A), solved as a mixed-integer program."""
