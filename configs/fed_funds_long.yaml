# ZQ against fed funds swaps from 2002, on your own copy of the real history. Run it with --data-dir.
market: fed_funds
data: {futures: fed_funds_futures_long.csv, curve: fed_funds_ois_long.csv, overnight: fed_funds.csv}
period: {start: 2002-01-01}
strategies:
  - use: term_carry
