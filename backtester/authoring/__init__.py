"""All that a plug-in sees: `Strategy`, `Market`, `Book`, `Basis`, and orders and legs as plain data.

Import these classes from `backtester`. Unless a row says otherwise:

- Rates are in percent a year, and a name that ends in `_bp` is in basis points. A futures price is 100 less a
  rate.
- Money is in the market's currency, and a gain is positive. Days are calendar days.
- A positive size buys, lends or receives the fixed rate. A negative one does the opposite.
- `contract` is a name such as `"EDM2001"`. The name says its market, so any view gives its prices and any
  strategy can deal it.
- A date is a `datetime.date`. As an argument it may also be ISO text.
- DV01 is the money gained if every rate not yet fixed rises by 1 bp.
"""
