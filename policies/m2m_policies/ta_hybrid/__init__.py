"""TA-Hybrid (Liu, Ma, Li and Koenig, AAMAS 2019), which knows every task beforehand."""
