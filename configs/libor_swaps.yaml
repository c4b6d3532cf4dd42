# Strips of Eurodollars against swaps on 3-month LIBOR, discounted on fed funds. Run it with --data-dir.
markets:
  ed:
    market: eurodollar
    data: {futures: eurodollar_long.csv, curve: libor_usd.csv, swaps: libor_usd_swaps.csv, overnight: fed_funds.csv}
    discount: ois
  ois: {market: fed_funds, data: {curve: fed_funds_ois_long.csv, overnight: fed_funds.csv}}
horizon: 4Y
# Later trades would reset on 2016-05-06, which this copy of LIBOR lacks. The swaps run to October 2016.
period: {end: 2012-04-30}
strategies:
  - use: strip_carry
