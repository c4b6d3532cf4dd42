"""Finding a strategy's code, and running it from the bytes that were hashed."""
