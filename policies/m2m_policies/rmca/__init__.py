"""Regret-based marginal-cost assignment (Chen, Alonso-Mora, Bai, Harabor and Stuckey, IEEE RA-L 2021)."""
