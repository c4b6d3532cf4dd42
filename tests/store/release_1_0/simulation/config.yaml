market: eurodollar
data:
  simulated: true
  curve: simulated_eurodollar_curve.csv
  overnight: simulated_eurodollar_overnight.csv
  futures: simulated_eurodollar_futures.csv
strategies:
- use: term_carry
