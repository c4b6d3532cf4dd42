# Strips of ZQ against quoted fed funds swaps, on your own copy of the real history. Run it with --data-dir.
market: fed_funds
data: {futures: fed_funds_futures_long.csv, curve: fed_funds_ois.csv, overnight: fed_funds.csv}
period: {start: 2005-01-01}
strategies:
  - {use: strip_carry, params: {tenors: [1M, 2M, 3M, 6M, 12M]}}
