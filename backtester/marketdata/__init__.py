"""The tables of quotes, and what follows from them by day: curves, fixings, settlements and values."""
