# Bills against a Eurodollar strip, on your own copy of the real history. Run it with --data-dir.
markets:
  ed: {market: eurodollar, data: {futures: eurodollar.csv, curve: libor_usd.csv, overnight: fed_funds.csv}}
  bills: {market: tbill, data: {bills: tbill_discount.csv}, costs: {spread_bp: 2}}
period: {start: 1987-01-01, end: 2000-06-30, on_end: unwind}
strategies:
  - {use: ../strategies/examples/term_ted.py, name: term_ted}
