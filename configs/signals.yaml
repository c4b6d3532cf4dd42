# Two example plug-ins that are no band trades, on simulated SOFR with steps at meetings.
market: sofr_3m
data: {simulate: {start: 2019-01-02, days: 300, policy_step_bp: 25, noise_bp: 1}}
strategies:
  - {use: ../strategies/examples/rank_butterfly.py, name: butterfly}
  - {use: ../strategies/examples/meeting_trade.py, name: meeting_trade}
