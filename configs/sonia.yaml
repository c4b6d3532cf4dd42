# The built-in sonia_3m written out in full, as a pattern for a market of your own. The data is simulated.
market:
  name: sonia_3m
  symbol: SO3
  currency: GBP
  bp_value: 25
  day_count: act/365
  calendar: london
  spot_days: 0
  settlement: compounded   # to overnight fixings
  expiry: period_end       # the period runs between two third Wednesdays
  expiry_days: 1           # trading ends one business day before it does
  period_months: 3
  decimals: 4
  costs: {commission_bp: 0.25, futures_fee: 15}
data:
  simulate: {seed: 7, start: 2022-01-04, days: 750, volatility_pct: 0.25, random_gaps: 15}
period: {end: 2023-12-31}
strategies:
  - use: term_carry
