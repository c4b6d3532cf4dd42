"""All that a plug-in sees: `Strategy`, `Market`, `Book`, `Basis`, and orders and legs as plain data."""
