"""M2M and M2M-wSKU (Schneider et al., arXiv:2605.07835)."""
