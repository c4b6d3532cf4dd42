# What `backtester demo` runs: three simulated markets on one path of rates, with one thing planted in each.
markets:
  sofr:         # true mispricings, each building and fading over nine days
    market: sofr_3m
    data:
      simulate:
        start: 2019-01-02
        days: 570
        long_run_pct: 4
        volatility_pct: 0.6
        random_gaps: 20
        random_gap_bp: 15
  eurodollar:   # term deposits pay a premium over overnight cash, and the overnight rate wanders
    market: eurodollar
    data:
      simulate: {rates_from: sofr, term_premium_bp: 55}
  bills:        # no mispricing, but some bill rates are mistyped for one day
    market: tbill
    costs: {spread_bp: 2}
    data:
      simulate: {rates_from: sofr, typos: 25, tenors: [1M, 3M, 6M, 9M, 12M]}
period: {end: 2020-03-31}   # the last signal; trades run on to their ends
risk: {margin_per_contract: 500}
strategies:
  - {use: term_carry, market: sofr}
  - {use: overnight_roll, market: eurodollar}
  - {use: tbill_discount, market: bills}
