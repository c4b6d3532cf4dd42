"""The cash-and-carry trade of each settlement rule: its band, its legs and where its result came from."""

from backtester.carry.bills import BillSheet
from backtester.carry.deposits import RolledDepositSheet, TermDepositSheet
from backtester.carry.sheet import CarrySheet, Financing
from backtester.carry.swaps import CompoundedSwapSheet, MeanSwapSheet

SHEET_KINDS: dict[tuple[str, Financing], type[CarrySheet]] = {
    ("term_fixing", "term"): TermDepositSheet,
    ("term_fixing", "overnight"): RolledDepositSheet,
    ("compounded", "term"): CompoundedSwapSheet,
    ("mean", "term"): MeanSwapSheet,
    ("delivery", "term"): BillSheet,
}
"""By settlement rule and financing."""
