"""Which of a table's rows and series are wanted. Each of the rest is known to be something else."""

from collections.abc import Callable
from itertools import product

import numpy as np

from backtester.conventions.tenors import OVERNIGHT, Tenor, are_alike, by_length, is_long
from backtester.history.readers import contract_names as names
from backtester.history.readers.cells import is_missing
from backtester.history.readers.headings import ContractLabel, meaning_of, understood
from backtester.history.readers.kinds import other_kind
from backtester.history.readers.naming import Series
from backtester.history.readers.tables import Column, Table

_MOST_PRODUCTS = 50
_AUCTION_TO_MATURITY_DAYS = range(90, 99)
_TAG_OF_UNITS = {"discount_factor": "factor", "yield": "yield", "price": "price"}


def keep_own_rows(table: Table) -> None:
    """Leaves out those of other currencies, of other bills' auctions, of options and of other products."""
    market, own, renamed = table.market, (table.market.index.currency, ""), table.source.name_for
    for column in table.having("currency"):
        if any(cell.upper() in own for cell in table.distinct(column)):
            table.keep_where(column, lambda cell: cell.upper() in own)
    for column in table.having("maturity")[:1] if table.slot.key == "auctions" else ():
        starts, ends = table.days_by_cell(table.date), table.days_by_cell(column)
        pairs = zip(table.date.cells, column.cells, strict=True)
        lives = [ends.get(end, 0) - starts.get(day, 0) for day, end in pairs]
        table.kept &= np.isin(lives, _AUCTION_TO_MATURITY_DAYS)
    for column in table.having("strike", "product", "series", None) if table.slot.key == "futures" else ():
        has_a_few_words = len(set(column.cells[:5000])) <= _MOST_PRODUCTS and all(column.cells)
        if column.role == "strike" and column.has_numbers:
            table.keep_where(column, is_missing)
        elif column.role == "product" or (column.role and names.are_products(column.cells, market)):
            table.keep_where(column, lambda cell: names.is_own_product(cell, market))
        elif column.role == "series" or (has_a_few_words and not column.has_numbers):
            table.keep_where(column, lambda cell: names.may_be_own(renamed(cell) or cell, market))
    if table.slot.key not in ("futures", "overnight") and not table.source.meant:
        for column in (each for each in table.having("series", None) if not each.has_numbers):
            _keep_own_kind(table, column)


def _keep_own_kind(table: Table, column: Column) -> None:
    """Where a column of words says what each row holds, as Deposit and FRA do, or Bill and Note."""
    cells, index = table.distinct(column), table.market.index
    says = {cell: meaning_of(cell) for cell in cells if len(cells) <= _MOST_PRODUCTS}
    own = {cell for cell, each in says.items() if not (other_kind(table, each) or each.foreign_rate(index))}
    own = {cell for cell in own if says[cell].has("us_bills")} or own
    if own and not any(each.name for each in says.values()):
        table.keep_where(column, lambda cell: cell in own or (says[cell].series and index.curve == "deposit"))


class Choice:
    """Narrows some series down, and keeps the reason for each that it leaves out."""

    def __init__(self, table: Table, series: list[Series]) -> None:
        self._table, self.series, self.left_out = table, series, dict[Column | str, str]()
        if table.slot.key == "futures":
            self._keep_contracts()
            self._leave_out_a_stale_settlement()
        else:
            self._keep_tenors()
            self._keep_kinds()
        main = [each for each in self.series if self._is_main(each) and each.column.role != "volume"]
        whole = understood({each: each.meaning for each in main})
        # What is not understood has no reason, and so is refused if it could be a series.
        if not (table.source.only or all(other_kind(table, each.meaning) for each in main)):
            self._keep(lambda each: each in whole or not each.meaning.unknown, "")

    def _keep(self, test: Callable[[Series], object], reason: str) -> None:
        others = [each for each in self.series if reason and not test(each)]
        self.left_out |= {each.cell or each.column: reason for each in others}
        self.series = list(filter(test, self.series))

    def _prefer(self, test: Callable[[Series], object], reason: str) -> None:
        """Keeps those that pass, and those that the user has named, unless that leaves no main one."""
        if any(test(each) and self._is_main(each) for each in self.series):
            self._keep(lambda each: each.is_renamed or test(each), reason)

    def _is_main(self, series: Series) -> bool:
        return bool(self._table.slot.sole_tenor) or series.meaning.series != OVERNIGHT

    def _keep_contracts(self) -> None:
        market, labels = self._table.market, [each.meaning.name for each in self.series]
        roots = {each.root for each in labels if isinstance(each, ContractLabel)}
        for root in sorted(roots - {"", *names.symbols(market)}):
            owner = f"market {names.market_of(root)}, not {market.name}"
            self._table.reading.note(f"{root} contracts belong to {owner}, and are left out")
        self._keep(lambda each: names.is_own(each.meaning.name, market), "another market's")

    def _leave_out_a_stale_settlement(self) -> None:
        """A quote board gives today's last price beside yesterday's settlement, with a date of its own."""
        table = self._table
        for settle, after in product(table.having("settle"), table.having("date")):
            is_its_date = after.position == settle.position + 1 and after.heading.lower().startswith("date")
            if is_its_date and after.cells != table.date.cells:
                cause = f"since it has a date of its own, such as {after.cells[0]!r}"
                table.warn(f"column {settle.heading} is not read, {cause}")
                self.series = [each for each in self.series if each.column is not settle]

    def _keep_tenors(self) -> None:
        table, sole = self._table, self._table.slot.sole_tenor
        longest = Tenor(table.slot.horizon_months, "M").nominal_days if table.slot.kind == "swap" else 0

        def tenor(each: Series) -> str:
            return OVERNIGHT if each.meaning.has("dated") else str(each.meaning.series or OVERNIGHT)

        def is_asked_for(each: Series) -> bool:
            return table.wants(tenor(each), each.cell, each.column.heading, *each.column.labels)

        if sole:
            self._keep(lambda each: are_alike(sole, tenor(each)) or each.meaning.has("average"), "a term")
        self._keep(is_asked_for, "not in `only`")
        self._prefer(lambda each: not each.key or table.wants(each.column.heading), "")
        too_long = {each for each in map(tenor, self.series) if is_long(each) and by_length(each) > longest}
        table.reading.long_tenors |= too_long
        self._keep(lambda each: tenor(each) not in too_long, "too long")

    def _keep_kinds(self) -> None:
        """The kind of number that the options ask for, or else plain rates; and the market's own rate."""
        table, source, index = self._table, self._table.source, self._table.market.index
        asked_for = "zero" if source.compounding else _TAG_OF_UNITS.get(source.units or "", "")
        converted = ("price",) if table.slot.kind == "bill" else ("zero", "factor", "yield")
        self._prefer(lambda each: each.meaning.has(asked_for), "another kind of number")
        self._prefer(lambda each: not other_kind(table, each.meaning), "another kind of number")
        self._prefer(lambda each: not each.meaning.has(*converted), "another kind of number")
        names_its_own = any(each.meaning.names_rate_of(index) for each in self.series if self._is_main(each))
        if names_its_own and not source.only:
            self._prefer(lambda each: not each.meaning.foreign_rate(index), "another rate")
