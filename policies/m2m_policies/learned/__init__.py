"""`learned`: prices that evolution strategies add to those of m2m-plus. docs/learning.md explains them."""
