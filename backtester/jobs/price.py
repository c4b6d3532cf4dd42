"""One day's pricing sheet."""

from datetime import date

import pandas as pd

from backtester.analysis.coverage import suspects_on
from backtester.analysis.day_sheet import DaySheet, contracts_table, financings, legs_table
from backtester.assembly.cautions import pricing_cautions
from backtester.assembly.contexts import day_context
from backtester.assembly.dataset import Dataset
from backtester.conventions.days import to_date
from backtester.jobs.arguments import ConfigSource, one_of, open_document
from backtester.wording.pricing_sheet import with_reasons_told


def price_day(source: ConfigSource, when: date | None, market: str | None = None) -> DaySheet:
    """Reads the config's data, and prices one day of one market: by default, the newest and the first."""
    document = open_document(source)
    config = document.config
    with document.naming_places():
        dataset = Dataset.of(config, document.data_folder)
    name = config.first_market.name if market is None else one_of(market, dataset.markets, "--market")
    context = day_context(config, dataset, name, when)
    sheets, day = context.sheets, context.first_day
    kinds = financings(sheets.pricing)
    return DaySheet(
        config.by_market[name].spec.name,
        config.currency,
        dataset.is_simulated,
        to_date(context.market.index.spot(day)),
        to_date(day),
        config.price,
        with_reasons_told(
            pd.concat([contracts_table(sheets, each, day) for each in kinds], ignore_index=True)
        ),
        pd.concat([legs_table(sheets, each, day) for each in kinds], ignore_index=True),
        suspects_on(dataset.markets[name].audit.findings, to_date(day)),
        pricing_cautions(config, dataset, context),
    )
