# yaml-language-server: $schema=schema.json
extends: backtest.yaml
sweep:
  grid:
    strategies.wide_gap.params.margin_bp: [-20, -10, 0, 10]
    execution: [same_quote, next_quote]
