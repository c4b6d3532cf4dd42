# SR3 against the strip of ZQ that replicates it. It needs only futures and fixings. Run it with --data-dir.
markets:
  sr3: {market: sofr_3m, data: {futures: sofr_futures_long.csv, overnight: sofr.csv}}
  zq: {market: fed_funds, data: {futures: fed_funds_futures_long.csv, overnight: fed_funds.csv}}
costs: {futures_spread_ticks: 1}
strategies:
  # Fed funds futures of over a year ahead seldom trade.
  - {use: futures_spread, params: {front: sr3, against: zq, max_days: 270}}
