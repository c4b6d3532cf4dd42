"""What runs strategies: the clock, a desk for each, the dealer that fills their orders, and risk limits."""
