# Both deposit strategies on the bundled simulated market.
market: eurodollar
data:                       # relative to --data-dir, else to this file
  simulated: true
  curve: ../data/simulated_eurodollar_curve.csv
  futures: ../data/simulated_eurodollar_futures.csv
  overnight: ../data/simulated_eurodollar_overnight.csv
period: {end: 2002-12-31}   # bounds the signals; trades run on to their ends
price: close                # or open
execution: same_quote       # or next_quote
costs:                      # these are the market's defaults
  spread_bp: 12.5
  short_spread_bp: 6
  commission_bp: 1.5
  futures_fee: 28
risk: {margin_per_contract: 500}
strategies:
  - use: term_carry
  - use: overnight_roll
