# SR3 to four years ahead against SOFR swaps, on your own copy of the real history. Run it with --data-dir.
market: sofr_3m
data: {futures: sofr_futures_long.csv, curve: sofr_ois_long.csv, overnight: sofr.csv}
horizon: 5Y
strategies:
  - {use: term_carry, params: {max_days: 1461}}
