"""Several days. A task is one customer on one day, and a route is one driver on one day."""
