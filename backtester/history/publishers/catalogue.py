"""Every name that `fetch` takes."""

from datetime import date

from backtester.history.publishers.overnight_feeds import BANK_OF_ENGLAND, ECB, new_york_fed
from backtester.history.publishers.publication import FileLayout, Publication
from backtester.history.publishers.treasury_auctions import AUCTION_FIELDS, download_auctions
from backtester.history.publishers.treasury_bills import download_bills

_NEW_YORK_FED = (
    "Federal Reserve Bank of New York. Free, under the Terms of Use at newyorkfed.org, which ask for the "
    "Bank's notice on any copy that you pass on. The Bank neither endorses this program nor answers for your "
    "use of the rate."
)
PUBLICATIONS = {
    "sofr": Publication(
        title="Secured Overnight Financing Rate",
        files=(FileLayout("sofr.csv"),),
        first_day=date(2018, 4, 2),
        credit=_NEW_YORK_FED,
        download=new_york_fed("secured", "sofr"),
    ),
    "effr": Publication(
        title="effective federal funds rate",
        files=(FileLayout("effr.csv"),),
        first_day=date(2000, 7, 3),
        credit=_NEW_YORK_FED,
        download=new_york_fed("unsecured", "effr"),
    ),
    "bills": Publication(
        title="Treasury bill discount rates",
        data_key="bills",
        files=(
            FileLayout("bills.csv", ("date", "maturity", "discount"), row_per_label=True),
            FileLayout("bills_by_tenor.csv", ("date",)),
        ),
        first_day=date(2002, 1, 2),
        credit="US Department of the Treasury. In the public domain, as a work of the US government.",
        download=download_bills,
        comes_by_year=True,
    ),
    "auctions": Publication(
        title="13-week bill auction results",
        data_key="auctions",
        files=(FileLayout("auctions.csv", AUCTION_FIELDS),),
        first_day=None,
        credit="US Treasury, Bureau of the Fiscal Service. Free to use and to pass on. Its terms are at "
        "fiscaldata.treasury.gov.",
        download=download_auctions,
    ),
    "estr": Publication(
        title="euro short-term rate",
        files=(FileLayout("estr.csv"),),
        first_day=date(2019, 10, 1),
        credit="European Central Bank. Free to reuse if you name the ECB as the source. Its terms are at "
        "ecb.europa.eu.",
        download=ECB,
    ),
    "sonia": Publication(
        title="Sterling Overnight Index Average",
        files=(FileLayout("sonia.csv"),),
        first_day=date(1997, 1, 1),
        credit="Bank of England. Free under the Open Government Licence if you credit the Bank, which holds "
        "the copyright. Its terms are at bankofengland.co.uk/legal.",
        download=BANK_OF_ENGLAND,
    ),
}
