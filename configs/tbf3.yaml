# Bills against today's cash-settled future, with each financing, on a simulated market.
market: tbf3
data:
  # For real data, put `futures`, `bills`, `auctions` and `overnight` in place of this.
  simulate: {seed: 11, start: 2023-10-02, days: 600, volatility_pct: 0.25, random_gaps: 25, random_gap_bp: 10}
period: {end: 2025-03-31}
costs: {repo_spread_bp: 2}
strategies:
  - {use: tbill_discount, name: term}
  - {use: tbill_discount, name: repo, params: {financing: overnight, max_days: 30}}
