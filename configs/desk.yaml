# Three simulated markets on one path of rates, with one account between their strategies.
markets:
  sr3:
    market: sofr_3m
    horizon: 5Y
    convexity: {model: hull_white, volatility_pct: 0.8, mean_reversion: 0.2}
    data:
      simulate: {seed: 8, start: 2019-01-02, days: 750, noise_bp: 0.3, random_gaps: 25, random_gap_bp: 8}
  sr1:
    market: sofr_1m
    data: {simulate: {rates_from: sr3}}
  zq:
    market: fed_funds
    data: {simulate: {rates_from: sr3, seed: 9, random_gaps: 15, random_gap_bp: 12}}
account: shared
period: {end: 2020-12-31}
costs: {futures_spread_ticks: 1}
risk:
  capital: 250000
  margin_per_contract: {sr3: 700, sr1: 900, zq: 900}
  offset_credit_pct: 70
strategies:
  - {use: term_carry, market: sr3, params: {unwind_gap_bp: 0}}
  - {use: futures_spread, name: sr3_against_sr1, params: {front: sr3, against: sr1}}
  - {use: futures_spread, name: sr1_against_zq, params: {front: sr1, against: zq, stop_bp: 20}}
  - {use: ../strategies/examples/butterfly.py, name: butterfly}
