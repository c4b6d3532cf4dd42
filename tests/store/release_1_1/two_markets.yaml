markets:
  three: {market: sonia_3m, data: {simulate: {start: 2021-03-01, days: 20, seed: 3, random_gaps: 4}}}
  one:
    market: {name: sonia_1m, symbol: SOA, currency: GBP, bp_value: 25, calendar: london, day_count: act/365, spot_days: 0, settlement: mean, expiry: month_end, expiry_days: 1, period_months: 1, cycle: monthly}
    data: {simulate: {rates_from: three}}
interpolation: {method: meetings, meetings: [2021-03-18, 2021-05-06, 2021-06-24, 2021-08-05, 2021-09-23]}
strategies: [term_carry]
