"""Orders of several lines, and the supply of the stock that they need. docs/orders.md has the rules."""
