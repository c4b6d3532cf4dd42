extends: simulation/config.yaml
sweep:
  grid:
    strategies.0.params.min_profit: [0, 100]
  walk_forward: {train_months: 1, test_months: 1}
