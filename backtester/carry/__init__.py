"""The cash-and-carry trade of each settlement rule: its band, its legs and where its result came from."""

from backtester.carry.bills import BillCarry
from backtester.carry.deposits import RolledCarry, TermCarry
from backtester.carry.sheet import Carry, Financing
from backtester.carry.swaps import CompoundedCarry, MeanCarry

CARRIES: dict[tuple[str, Financing], type[Carry]] = {
    ("term_fixing", "term"): TermCarry,
    ("term_fixing", "overnight"): RolledCarry,
    ("compounded", "term"): CompoundedCarry,
    ("mean", "term"): MeanCarry,
    ("delivery", "term"): BillCarry,
}
"""By settlement rule and financing."""
