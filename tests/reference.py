"""QuantLib, as the independent reference for dates and forwards."""

import QuantLib as ql

from backtester.conventions.days import to_date, to_day

LONDON = ql.UnitedKingdom(ql.UnitedKingdom.Exchange)
# QuantLib opens New York on Friday 2021-06-18, the first Juneteenth; the federal calendar does not.
# Its Settlement calendar is used because its LIBOR one ignores observed Independence Days from 2015.
JOINT = ql.JointCalendar(LONDON, ql.UnitedStates(ql.UnitedStates.Settlement))
JOINT.addHoliday(ql.Date(18, 6, 2021))


def ql_date(day):
    return ql.Date.from_date(to_date(day))


def our_day(date):
    return to_day(date.to_date())


def libor_spot(date):
    return JOINT.adjust(LONDON.advance(date, 2, ql.Days))


def libor_end(start, tenor):
    if tenor == "ON":
        return start + 1
    months = tenor.endswith("M")
    return JOINT.advance(start, ql.Period(tenor), ql.ModifiedFollowing if months else ql.Following, months)


def eurodollar_dates(name):
    """The last day, V1 and V2."""
    wednesday = ql.Date.nthWeekday(3, ql.Wednesday, "FGHJKMNQUVXZ".index(name[2]) + 1, int(name[3:]))
    last = LONDON.advance(wednesday, -2, ql.Days)
    return last, libor_spot(last), libor_end(libor_spot(last), "3M")


def libor_forwards(date, quotes, contracts):
    """In percent, by contract, from one day's quotes by tenor."""
    spot = libor_spot(date)
    line = ql.LinearInterpolation(
        [libor_end(spot, tenor) - spot for tenor in quotes], [q / 100 for q in quotes.values()]
    )

    def grown(end):
        return ql.InterestRate(line(end - spot), ql.Actual360(), ql.Simple, ql.Annual).compoundFactor(
            spot, end
        )

    forwards = {}
    for name, (_, start, end) in contracts.items():
        ratio = grown(end) / grown(start)
        forwards[name] = (
            100 * ql.InterestRate.impliedRate(ratio, ql.Actual360(), ql.Simple, ql.Annual, start, end).rate()
        )
    return forwards


SOFR_DAYS = ql.Sofr().fixingCalendar()


def sofr_curve(date, quotes_pct):
    """QuantLib's log-linear bootstrap, from spot, of annual-pay swaps by tenor."""
    spot = SOFR_DAYS.advance(date, 2, ql.Days)
    ql.Settings.instance().evaluationDate = spot
    helpers = [
        ql.OISRateHelper(
            0,
            ql.Period(tenor),
            ql.QuoteHandle(ql.SimpleQuote(rate / 100)),
            ql.Sofr(),
            telescopicValueDates=True,
        )
        for tenor, rate in quotes_pct.items()
    ]
    return ql.PiecewiseLogLinearDiscount(spot, helpers, ql.Actual360())


def sr3_dates(name):
    month, year = "FGHJKMNQUVXZ".index(name[3]) + 1, int(name[4:])
    start = ql.Date.nthWeekday(3, ql.Wednesday, month, year)
    later = start + ql.Period("3M")
    return start, ql.Date.nthWeekday(3, ql.Wednesday, later.month(), later.year())


def sr3_forward_pct(curve, name):
    return 100 * curve.forwardRate(*sr3_dates(name), ql.Actual360(), ql.Simple).rate()
