"""The steps for adding a market, a leg, a reader and a study, followed in a copy of the package."""

import json
import re
import shutil
import subprocess
import sys
import tomllib

import pytest

from tests.helpers import ROOT

ARCHITECTURE = (ROOT / "docs/architecture.md").read_text()


@pytest.fixture
def extended(tmp_path):
    """Puts each text before an anchor in a file, or at its end; then gives what a script prints, as JSON."""

    def run(edits, script):
        for folder in ("backtester", "strategies"):
            shutil.copytree(ROOT / folder, tmp_path / folder)
        for name, anchor, addition in edits:
            path = tmp_path / "backtester" / name
            text = path.read_text() if path.exists() else ""
            place = text.index(anchor) if anchor else len(text)
            path.write_text(text[:place] + addition + text[place:])
        program = (
            f"import json, backtester\nfrom backtester.testing import *\n{script}\nprint(json.dumps(found))"
        )
        done = subprocess.run([sys.executable, "-c", program], cwd=tmp_path, capture_output=True, text=True)
        assert done.stderr == ""
        return json.loads(done.stdout)

    return run


@pytest.mark.slow
def test_a_market_is_two_rows(extended):
    index = '"corra": {"currency": "CAD", "curve": "swap", "calendar": "new_york", "day_count": "act/365"},\n'
    market = """"corra_3m": {**_OVERNIGHT, "symbol": "CRA", "index": INDICES["corra"], "bp_value": 25.0,
        "settlement": "compounded", "expiry": "period_end"},\n"""
    edits = [
        ("conventions/indices.py", '"sofr": {', index),
        ("conventions/markets.py", '"sofr_1m": {', market),
    ]
    script = """
result = backtest("term_carry", small_market("corra_3m", gaps_bp={("2001-02-01", "CRAM2001"): 20}))
found = result.summary["strategies"]["term_carry"]
"""
    found = extended(edits, script)
    assert (found["currency"], found["trades"]) == ("CAD", 1)
    assert found["attribution"]["gross_gap"] == pytest.approx(20 * 25, rel=0.03)


@pytest.mark.slow
def test_a_settlement_rule_is_five_rows_and_a_copy_of_one_trades_as_it_does(extended):
    edits = [
        ("conventions/markets.py", '"term_fixing", "compounded"', '"copy", '),
        ("conventions/markets.py", '"mean": _SWAP', '"copy": _SWAP_COSTS, '),
        ("marketdata/settlement.py", '"mean": ', '"copy": OvernightMean, '),
        ("carry/sheets.py", '"mean": ', '"copy": {"term": MeanSwapSheet}, '),
        ("config/market_spec.py", '"mean": (', '"copy": ("month_end",), '),
        ("config/market_spec.py", '"mean": "swap"', '"copy": "swap", '),
    ]
    script = """
from backtester.config.market_spec import built_in_spec
found = []
for rule in ("mean", "copy"):
    market = built_in_spec("sofr_1m").model_dump() | {"name": "mine", "settlement": rule}
    config = {"market": market, "data": {"simulate": {"days": 90, "noise_bp": 1}}}
    found.append(backtest("term_carry", config).totals.to_csv())
"""
    original, copy = extended(edits, script)
    assert original == copy
    assert "term_carry,0," not in copy


@pytest.mark.slow
def test_a_leg_is_two_classes_and_a_function(extended):
    asked = 'class Note(SpotStarting):\n    """Lends so as to be repaid `amount`."""\n'
    booked = """
class NoteLeg(CashLeg):
    kind, account, interest_account = "note", "notes", "note_interest"

    def payments(self):
        return [self._opening(self.notional), Payment(self, self.end, self.grown_to(self.end), self.notional)]

    def exit_cost(self, rates):
        return self._reversal_cost(rates)
"""
    priced = """
from backtester.ledger.booked_legs import NoteLeg

@price_leg.register
def _note(leg: legs.Note, rates: DealingRates) -> CashLeg:
    end, side = _end(leg, rates), _side(leg)
    charge = rates.deposit_charge(side, end - rates.spot)
    rate = charge.applied(rates.rate(end), side)
    lent = leg.amount / (1 + rate * (end - rates.spot) / 360)
    return NoteLeg(rates.terms, lent, rates.spot, end, rate, charge=charge)
"""
    edits = [
        ("authoring/legs.py", "", asked),
        (
            "__init__.py",
            "    from backtester.authoring.market",
            "    from backtester.authoring.legs import Note as Note\n",
        ),
        ("ledger/booked_legs.py", "", booked),
        ("engine/leg_pricing.py", "", priced),
    ]
    script = """
class Buys(backtester.Strategy):
    def on_quote(self, market, book):
        if str(market.date) == "2001-01-02":
            yield backtester.Package(backtester.Note(1e6, "3M"))

result = backtest(Buys, small_market())
found = result.legs.iloc[0][["kind", "closing_cash"]].to_dict()
found |= result.summary["strategies"]["Buys"]["attribution"]
"""
    found = extended(edits, script)
    assert (found["kind"], found["closing_cash"]) == ("note", 1e6)
    assert found["cash_spread"] == pytest.approx(-1e6 * 0.00125 * 90 / 360, rel=0.02)
    assert abs(found["rounding"]) <= 0.02


@pytest.mark.slow
def test_a_reader_is_a_function_and_a_branch(extended):
    reader = """
def _rows_grid(content):
    rows = [line.split("~") for line in content.decode().splitlines()[1:]]
    return CellGrid(rows, range(2, len(rows) + 2))
"""
    branch = 'elif content.startswith(b"ROWS"):\n        yield _rows_grid(content)\n    '
    edits = [
        ("history/readers/grids.py", "", reader),
        ("history/readers/grids.py", "elif content.startswith(", branch),
    ]
    script = """
open("curve.rows", "w").write("ROWS\\nDate~3 months\\n2 Jan 2001~5.25\\n")
found = backtester.load(small_market(), set={"data.curve": "curve.rows"}).curve["3M"].tolist()
"""
    assert extended(edits, script) == [5.25]


@pytest.mark.slow
def test_a_study_is_a_module_and_a_row(extended):
    study = """
from backtester.studies.study import Study

def study(sample):
    found = Study("Levels", "nobody")
    found.files["levels"] = sample.history.overnight.describe().reset_index()
    found.add("The overnight rate", table=found.files["levels"])
    return found
"""
    edits = [
        ("studies/levels.py", "", study),
        ("studies/catalogue.py", "from backtester", "from backtester.studies import levels\n"),
        ("studies/catalogue.py", '"mispricing"', '"levels": levels.study,\n    '),
    ]
    script = """
result = backtester.study("levels", small_market(days=30), out="levels")
found = [result.tables["levels"]["ON"][0], "The overnight rate" in open("levels/report.html").read()]
"""
    assert extended(edits, script) == [30, True]


def test_each_file_and_name_on_the_architecture_page_is_there():
    files = re.findall(
        r"`((?!tests)\w+/[\w/]+\.py)`(?:, `(\w+)` \|)?", ARCHITECTURE.partition("## Five ideas")[2]
    )
    assert len(files) > 15
    for file, name in files:
        source = (ROOT / "backtester" / file).read_text()
        assert not name or re.search(rf"^(class|def) {name}\b", source, re.MULTILINE), (file, name)


def test_the_architecture_page_lists_the_folders_in_the_order_of_the_import_contract():
    contract = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["importlinter"]["contracts"][0]
    assert re.findall(r"^- `(\w+)`:", ARCHITECTURE, re.MULTILINE) == contract["layers"][:0:-1]
