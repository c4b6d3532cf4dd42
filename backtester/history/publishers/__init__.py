"""Official rates from their first publishers: what to ask each for, and how to read and check its reply."""
