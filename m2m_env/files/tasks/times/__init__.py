"""The time column of an order log. What is not recognised for certain is refused."""
