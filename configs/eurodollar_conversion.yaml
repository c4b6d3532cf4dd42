# Late Eurodollars against the SR3 that they became on 2023-04-14. Run it with --data-dir.
markets:
  sr3: {market: sofr_3m, data: {futures: sofr_futures_long.csv, overnight: sofr.csv}}
  ed: {market: eurodollar, data: {futures: eurodollar_long.csv, curve: libor_usd.csv}}
costs: {futures_fee: 5}
period: {start: 2021-04-01}
strategies:
  - use: futures_spread
    params: {front: ed, against: sr3, locked_only: true, entry_bp: 0.5, exit_bp: null}
