"""A study's tables as its page shows them, with words in place of the names that its files use."""

import pandas as pd

WORDS = {
    "add_on": "add-on",
    "as_published": "as published",
    "no_arbitrage": "arbitrage-free",
    "stigum": "Stigum",
    "stigum_with_commission": "Stigum with commission",
    "poole": "Poole",
    "lang_rasche": "Lang and Rasche",
    "t_paired": "paired t",
    "t_newey_west": "Newey-West t",
    "newey_west_error": "Newey-West standard error",
    "newey_west_lags": "Newey-West lags",
    "f_ratio": "F ratio",
    "mad": "scaled median deviation",
    "std": "deviation",
    "r2": "R squared",
    "mean_abs": "mean size",
    "std_abs": "deviation",
    "max": "maximum",
    "min": "minimum",
    "negative_pct": "days below the forward (%)",
    "positive_pct": "days above zero (%)",
    "short_months": "shorter tenor (months)",
    "bp": "(bp)",
    "pct": "(%)",
}
_LABEL_COLUMNS = ("measure", "formula", "drift", "settlement")
"""Those whose cells are names too."""


def term_in_words(name: object) -> str:
    """mean_abs_bp as "mean size (bp)". Text that has capitals is already in words."""
    if (text := str(name)) != text.lower():
        return text
    for whole in sorted((each for each in WORDS if "_" in each), key=len, reverse=True):
        text = text.replace(whole, WORDS[whole])
    return " ".join(WORDS.get(word, word) for word in text.replace("_", " ").split())


def labelled(table: pd.DataFrame) -> pd.DataFrame:
    cells = {name: table[name].map(term_in_words) for name in _LABEL_COLUMNS if name in table}
    return table.assign(**cells).rename(
        columns=lambda name: (words := term_in_words(name))[:1].upper() + words[1:]
    )
