import json

import jsonschema
import pytest

from backtester import BacktesterError
from backtester.config.document import Document
from backtester.config.yaml_text import parse_yaml
from tests.helpers import CONFIGS

BASE = "market: eurodollar\ndata:\n  curve: c.csv\n  futures: f.csv\nstrategies:\n  - use: term_carry\n"


@pytest.fixture
def opened(tmp_path):
    def opened(text):
        (tmp_path / "c.yaml").write_text(text)
        return Document.open(tmp_path / "c.yaml")

    return opened


def test_scalars_mean_what_a_trader_expects():
    values, _ = parse_yaml(
        "tenors: [ON, 1W, no]\nsize: 1e6\nquoted: '12'\nat: 10:30\nflag: true\nnone: ~", "c"
    )
    assert values == {
        "tenors": ["ON", "1W", "no"],
        "size": 1e6,
        "quoted": "12",
        "at": "10:30",
        "flag": True,
        "none": None,
    }


def test_anchors_and_merges_work():
    assert parse_yaml("a: &x {b: 1, c: 2}\nd: {<<: *x, c: 3}", "c")[0]["d"] == {"b": 1, "c": 3}


@pytest.mark.parametrize(
    ("extra", "message"),
    [
        ("price: open\nprice: close", "line 8: the key price is repeated; it is also at .*line 7"),
        ("cost: {}", "line 7: cost: unknown key. Did you mean costs"),
        ("costs:\n  spred_bp: 3", "line 8: costs.spred_bp: unknown key. Did you mean spread_bp"),
        ("costs: {spread_bp: -1}", "line 7: costs.spread_bp: expected greater than or equal to 0"),
        ("costs: {spread_bp: true}", "line 7: costs.spread_bp: true or false"),
        ("price: noon", "line 7: price: expected 'open' or 'close', but found 'noon'"),
        ("period: {start: 1987}", "line 7: period.start: write the date in full"),
        ("period: {start: 2001-02-30}", "line 7: period.start: expected a valid date"),
        (
            "period: {start: 2002-01-01, end: 2001-01-01}",
            "line 7: period: it starts on 2002-01-01, after its end",
        ),
        ("  - term_carry", "line 7: strategies.1: term_carry is listed twice"),
        ("quotes: dead", "line 7: quotes: expected 'live' or 'all', but found 'dead'"),
        ("interpolation: {doubt_sd: -1}", "line 7: interpolation.doubt_sd: expected greater than or equal"),
        ("interpolation: {doubt: 1}", "line 7: interpolation.doubt: unknown key. Did you mean doubt_sd"),
        ("convexity: {volatility_pct: 1}", "line 7: convexity: a volatility needs `model"),
        ("risk:\n\tcapital: 1", "line 8: .*not tabs"),
        ("a: !!python/object:os.system x", "line 7: the tag .* is not supported"),
        ("a: " + "[" * 50 + "]" * 50, "line 7: nested deeper than the limit of 20"),
        ("a: " + "[" * 1_000, "c.yaml: nested deeper than the limit of 20"),
        ("a: &a [*a]", "line 7: nested deeper than the limit"),
        (
            "a0: &a0 [x]\n" + "".join(f"a{n + 1}: &a{n + 1} [{f'*a{n},' * 9}]\n" for n in range(9)),
            "past the limit of 50,000",
        ),
        ("extends: c.yaml", "extend in a circle"),
        ("extends: gone.yaml", "line 7: extends: there is no file"),
    ],
)
def test_a_fault_names_its_line_and_cause(opened, extra, message):
    with pytest.raises(BacktesterError, match=message):
        _ = opened(BASE + extra).config


def test_every_fault_comes_at_once(opened):
    with pytest.raises(BacktesterError) as caught:
        _ = opened(BASE.replace("eurodollar", "eurodolar").replace("c.csv", "{path: c.csv, unit: bp}")).config
    market, unit = str(caught.value).splitlines()
    assert "line 1: market: unknown market 'eurodolar'. Did you mean eurodollar" in market
    assert "line 3: data.curve.unit: unknown key. Did you mean units" in unit


def test_data_must_suit_the_market(opened):
    with pytest.raises(BacktesterError, match=r"line 3: data.curve: not used with market tbill"):
        _ = opened(BASE.replace("eurodollar", "tbill")).config


@pytest.mark.parametrize(
    "key", ["strategies.term_carry.params.contracts", "strategies.0.params.contracts", "term_carry.contracts"]
)
def test_set_reaches_a_strategy_by_name_or_number(opened, key):
    assert opened(BASE).with_settings([f"{key}=3"]).config.strategies[0].params == {"contracts": 3}


def test_set_opens_up_a_short_form_and_names_itself_in_errors(opened):
    (source,) = opened(BASE).with_settings(["data.curve.units=bp"]).config.data.curve
    assert (source.path, source.units) == (("c.csv",), "bp")
    with pytest.raises(BacktesterError, match=r"^--set costs\.fee: costs\.fee: unknown key"):
        _ = opened(BASE).with_settings(["costs.fee=1"]).config


def test_a_null_is_the_default_except_as_a_parameter(opened):
    config = opened(BASE + "    params: {max_days: null}\nrisk: {on_breach: null}\ncosts:").config
    assert (config.strategies[0].params, config.risk.on_breach) == ({"max_days": None}, "refuse")


def test_extends_merges_and_keeps_the_bases_paths(opened, tmp_path):
    (tmp_path / "base").mkdir()
    (tmp_path / "base/b.yaml").write_text(BASE + "costs: {spread_bp: 1, futures_fee: 2}")
    config = opened("extends: base/b.yaml\ncosts: {spread_bp: 9}\ndata: {futures: g.csv}").config
    assert (config.costs.spread_bp, config.costs.futures_fee) == (9, 2)
    assert (config.data.curve[0].path, config.data.futures[0].path) == (("base/c.csv",), ("g.csv",))


def test_the_schema_takes_every_bundled_config_and_refuses_a_typo(cli):
    schema = json.loads(cli("schema").out)
    validator = jsonschema.Draft202012Validator(schema)
    for path in CONFIGS.glob("*.yaml"):
        config = parse_yaml(path.read_text(), path.name)[0]
        is_a_base = path.name == "paper.yaml"  # it has no market, and is only extended
        validator.validate(parse_yaml(BASE, "c")[0] | config if is_a_base else config)
    assert not validator.is_valid(parse_yaml(BASE + "costs: {spred_bp: 1}", "c")[0])
    assert "paid at entry" in schema["$defs"]["Costs"]["properties"]["futures_fee"]["description"]
