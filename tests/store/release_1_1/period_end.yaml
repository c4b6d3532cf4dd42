market: eurodollar
data: {simulate: {start: 1997-03-03, days: 30, seed: 3}}
period: {end: 1997-03-20}
costs: {futures_spread_ticks: 1}
strategies: [hold.py]
