# yaml-language-server: $schema=schema.json
market: eurodollar
data:                     # paths are relative to this file
  simulated: true         # remove this line when you put real data here
  curve: ../data/simulated_eurodollar_curve.csv
  futures: ../data/simulated_eurodollar_futures.csv
  overnight: ../data/simulated_eurodollar_overnight.csv
strategies:
  - use: wide_gap         # strategies/wide_gap.py
    params: {margin_bp: 5}
