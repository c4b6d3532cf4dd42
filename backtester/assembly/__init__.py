"""From a config to a run that is ready: its data, rates, desks and strategies."""
