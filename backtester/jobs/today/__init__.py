"""The morning sheet: the gaps, the orders, the open trades and the policy path on the newest day."""
