"""What a file says that it holds must be what its slot takes."""

from backtester.conventions.tenors import OVERNIGHT, by_length
from backtester.history.readers.contract_names import other_product
from backtester.history.readers.headings import FIXINGS, VOCABULARY, Meaning, meaning_of, tags_of
from backtester.history.readers.naming import Series
from backtester.history.readers.tables import Table

_KINDS, _NOT_TAKEN = VOCABULARY["kinds"], VOCABULARY["not_taken"]
_IN_PASSING = {"government", "yield", "average", "swap", "bill"}
"""A file of the right kind may use these words too, so they count only where it does not say that it is."""
_LATEST_SPOT_DAYS = 10
_PERCENTILES = {"1", "25", "75", "99"}
_NOTE_DAYS = 720
"""No bill is so long, so a file that has such tenors holds yields."""


def _captions(table: Table) -> Meaning:
    """What the table says of all its rates: in its first titles, its names, and any column of one word."""
    plain = (each for each in table.having(None) if not (each.meaning.unknown or each.has_numbers))
    words = map(table.distinct, [*table.having("series", "currency"), *plain])
    types = [cells[0] for cells in words if len(cells) == 1]
    tags = tags_of([*table.captions[:-2][:2], *table.captions[-2:], *types]).tags
    return Meaning(tags=tags - {"meeting", "other", "bp", "decimal", "overnight"})


def how_quoted(table: Table, says: Meaning, with_captions: bool = True) -> tuple[str | None, str | None]:
    """A column's `units` and `compounding`: as the options have them, or else as the file says."""
    is_a_curve, source = table.slot.key.startswith("curve"), table.source
    tags = (says | _captions(table)).tags if is_a_curve and with_captions else says.tags
    scale = next((each for each in ("bp", "decimal") if each in tags), None)
    compounding = next((each for each in ("continuous", "annual") if {each, "zero"} <= tags), None)
    units = "discount_factor" if is_a_curve and "factor" in tags else scale
    return source.units or units, source.compounding or (compounding if is_a_curve else None)


def other_kind(table: Table, says: Meaning) -> str | None:
    """The kind of number that some words speak of, if the table's slot cannot take it."""
    slot = table.slot.kind
    kinds = says.tags.intersection(_NOT_TAKEN[slot]) - (_IN_PASSING if says.has(slot) else set())
    units, compounding = how_quoted(table, says, with_captions=False)
    if compounding or units == "discount_factor":
        kinds -= {"zero", "factor", "average"}
    return next((kind for kind in _KINDS if kind in kinds and kind != units), None)


def starts_later(table: Table) -> bool:
    """Whether each row's rate starts at a meeting, or on any day well after spot. That is a fault."""
    if not table.slot.key.startswith("curve") or any(each.meaning.name for each in table.columns):
        return False
    for column in (each for each in table.columns if each.role == "start" or each.meaning.has("meeting")):
        days = [max(table.days_by_cell(each).values(), default=0) for each in (table.date, column)]
        is_a_tenor = any(meaning_of(cell).name for cell in table.distinct(column)[:100])
        if is_a_tenor or days[1] > days[0] + _LATEST_SPOT_DAYS:
            kind = _KINDS["meeting" if column.meaning.has("meeting") else "forward"]
            table.fault(f"by column {column.heading}, it holds {kind['name']}. {kind['remedy']}")
            return True
    return False


def is_the_right_kind(table: Table, series: list[Series]) -> bool:
    """Another kind of number is a fault. Another rate or product is only a doubt, which `meant` answers."""
    market, source, not_own = table.market, table.source, f"and not those of {table.market.name}"
    if table.slot.key == "futures":
        captions = table.captions[-2], " ".join([*table.captions[-2:], *table.captions[:-2][:3]])
        held = next(filter(None, (other_product(each, market) for each in captions)), None)
        if held and not any(each.meaning.has("ticker") for each in series):
            table.doubt(f"by its name it seems to hold {held}, {not_own}")
        return True
    first = min(series, key=lambda each: each.meaning.series == OVERNIGHT)
    says = Meaning(first.meaning.series) | first.meaning | _captions(table)
    table.reading.is_near_rate |= "near_rate" in says.tags
    has_notes = max(map(by_length, table.reading.long_tenors), default=0) >= _NOTE_DAYS
    kind = other_kind(table, says) or ("yield" if has_notes and table.slot.key == "bills" else "")
    is_headed, words = first.meaning.has(kind), _KINDS.get(kind, {})
    held, remedy = words.get("name"), words.get(table.slot.key, words.get("remedy"))
    if remedy and not (source.units if "units" in remedy else source.meant and not is_headed):
        place = f"column {first.column.heading}" if is_headed else "by its name or its title, it"
        way_out = "" if is_headed or "units" in remedy else ". If that is wrong, set `meant: true`"
        table.fault(f"{place} seems to hold {held}. {remedy}{way_out}")
        return False
    if table.slot.key == "swaps" and says.has("deposit") and not says.has("swap"):
        table.doubt("it seems to hold deposit rates, which are not swap rates")
    elif held and not remedy:
        table.doubt(f"it seems to hold {held}, which are not {table.slot.kind} rates")
    elif first.meaning.has(*FIXINGS) and first.meaning.unknown & _PERCENTILES:
        table.doubt(f"column {first.column.heading} seems to hold a percentile of the night's deals")
    elif other := says.foreign_rate(market.index):
        table.doubt(f"it seems to hold {other} rates, {not_own}")
    else:  # one stray column can spoil a file of the right rate
        for each in series:
            if stray := each.meaning.foreign_rate(market.index):
                place = each.cell or f"column {each.column.heading}"
                table.doubt(f"{place} seems to hold {stray} rates, {not_own}; `only` lists those to keep")
    return True
