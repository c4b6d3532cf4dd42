"""From the quotes that the readers give to one history: units, repeats, and when each row was known."""
