"""The account: booked legs, claims, the journal and positions. It knows nothing of strategies or orders."""
