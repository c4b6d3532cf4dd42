market: {name: mine, symbol: ED, currency: USD, bp_value: 25, calendar: london, settlement: term_fixing, expiry: third_wednesday, expiry_days: 2}
data: {simulate: {start: 1997-03-03, days: 20, seed: 3}}
strategies: [hold.py]
