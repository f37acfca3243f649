"""CENTRAL (Ma, Li, Kumar and Koenig, AAMAS 2017), as in the later of its authors' two programs."""
