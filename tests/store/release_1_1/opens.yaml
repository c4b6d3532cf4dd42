market: eurodollar
data: {simulate: {start: 2005-03-01, days: 20, seed: 3, random_gaps: 3}}
price: open
strategies: [term_carry]
