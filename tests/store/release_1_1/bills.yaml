market: tbill
data: {simulate: {start: 2005-03-01, days: 20, seed: 3, random_gaps: 4, random_gap_bp: 60}}
strategies: [tbill_discount]
