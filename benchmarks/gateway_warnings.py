"""The gateway's peak warning and alarm, backtested on real meters: python benchmarks/gateway_warnings.py

The forecasts are the shipped model's, with no weather, and each reads only the hours before it. The thresholds were
chosen with --validation, on the 122 days before the test period of `bdg1`.

Peaks: billing periods start on the day of the month that the test period does. A day is warned if the warning stands
at its midnight, and warned in vain if its demand then stays under `costly_kw`. The rule beside it warns if the same
day of last week, times a margin, passed that same level.
Alarms: every alarm on the meters as they are counts as false, though some are real events. A fault is a steady extra
load from 19:00 for 12 hours, on every 15th night that had no alarm.
"""

import argparse
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date

import numpy as np
import pandas as pd
from public_data import data_folder

from edgecast.edge import load_bundle
from edgecast.edge.arrays import Floats
from edgecast.edge.building import BuildingForecaster, Calendar, Forecast, HourlySeries
from edgecast.edge.building.calendar import HOUR_S
from edgecast.edge.building.screen import SCREENED_HOURS, screen_hours
from edgecast.firmware_bridge.calendars import make_calendar
from edgecast.firmware_bridge.gateway.forecasts.alarm import RENEWAL_HOURS, Alarm, HeldBand, hold_band
from edgecast.firmware_bridge.gateway.forecasts.demand import WARNING_CHANCE, assess_demand, billing_period_s
from edgecast.firmware_bridge.sites import read_sites

DAY_S = 24 * HOUR_S
VALIDATION_DAYS = 122
MARGINS = (1.0, 1.05, 1.1)
FAULT_SHARES = (0.1, 0.25, 0.5, 1.0)  # of the meter's mean load
FAULT_HOURS = 12
FORECASTER = BuildingForecaster(load_bundle("building"))


@dataclass(frozen=True)
class Meter:
    load: HourlySeries
    calendar: Calendar
    start_s: int
    end_s: int
    highest: HourlySeries | None = None  # each hour's highest half-hour

    def forecast(self, origin_s: int) -> Forecast:
        return FORECASTER.forecast(self.load, self.calendar, origin_s=origin_s)

    def past_kwh(self, origin_s: int) -> Floats:
        return screen_hours(self.load.window(origin_s - SCREENED_HOURS * HOUR_S, SCREENED_HOURS).values).kwh


def hourly_meters(name: str, is_validation: bool) -> Iterator[Meter]:
    for site in read_sites([str(data_folder(f"building/{name}"))], {}):
        assert site.test_start_s
        span_s = (site.test_start_s - VALIDATION_DAYS * DAY_S, site.test_start_s)
        yield Meter(site.load, site.calendar, *(span_s if is_validation else (site.test_start_s, site.load.end_s)))


def half_hourly_meters() -> Iterator[Meter]:
    """The sub-meters of one office, through 2019."""
    table = pd.read_csv(data_folder("building/lbnl-59") / "ele.csv.gz", index_col=0, parse_dates=True).resample("h")
    calendar, means = make_calendar("America/Los_Angeles", "US"), table.mean().where(table.count() == 2)
    first_s, span_s = int(means.index[0].timestamp()), [calendar.midnight_s(date(year, 1, 1)) for year in (2019, 2020)]
    for column, highest in table.max().where(means.notna()).items():
        load = HourlySeries(first_s, means[column].to_numpy())
        yield Meter(load, calendar, span_s[0], span_s[1], HourlySeries(first_s, highest.to_numpy()))


def count_peak_warnings(meter: Meter, counts: Counter[str]) -> None:
    calendar, demand = meter.calendar, meter.highest or meter.load
    billing_day = calendar.local_time(meter.start_s + HOUR_S).day
    periods: dict[tuple[int, int], list[tuple[float, bool, dict[str, bool]]]] = defaultdict(list)
    for origin_s in calendar.midnights_s(meter.start_s, meter.end_s).tolist():
        past_kwh, period_s = meter.past_kwh(origin_s), billing_period_s(calendar, billing_day, origin_s)
        highest_kw = np.full(SCREENED_HOURS + 1, np.nan)
        if meter.highest:
            highest_kw[:-1] = meter.highest.window(origin_s - SCREENED_HOURS * HOUR_S, SCREENED_HOURS).values
            highest_kw[:-1][np.isnan(past_kwh)] = np.nan
        risk = assess_demand(meter.forecast(origin_s), past_kwh, highest_kw, 1800, period_s, None)
        hours_kw = demand.window(origin_s, 24).values
        today_kw, last_week_kw = map(np.fmax.reduce, (hours_kw, demand.window(origin_s - 7 * DAY_S, 24).values))
        if np.isnan(today_kw) or np.isnan(risk.costly_kw):
            continue
        warned = {"ours": bool(risk.costly_chances.max() >= WARNING_CHANCE)}
        warned |= {f"last week × {margin}": bool(margin * last_week_kw > risk.costly_kw) for margin in MARGINS}
        periods[period_s].append((today_kw, today_kw > risk.costly_kw, warned))
        for chance, kw in zip(risk.costly_chances.tolist(), hours_kw.tolist(), strict=True):
            if chance >= WARNING_CHANCE and kw == kw:
                counts.update({"hours": 1, "passed": int(kw > risk.costly_kw), "percent": round(100 * chance)})
    for days in (days for days in periods.values() if len(days) >= 25):
        counts["periods"] += 1
        counts.update(f"caught {rule}" for rule, is_warned in max(days, key=lambda day: day[0])[2].items() if is_warned)
        for _, has_passed, warned in days:
            counts.update(f"vain {rule}" for rule, is_warned in warned.items() if is_warned and not has_passed)


def watch(meter: Meter, band: HeldBand | None) -> Iterator[tuple[int, HeldBand | None, Alarm | None]]:
    """Hour by hour, as the gateway does it."""
    for origin_s in range(meter.start_s, meter.end_s, HOUR_S):
        past_kwh = meter.past_kwh(origin_s)
        if band is None or meter.calendar.local_time(origin_s).hour % RENEWAL_HOURS == 0:
            band = hold_band(band, meter.forecast(origin_s), past_kwh)
        yield origin_s, band, band.alarm(past_kwh, origin_s) if band and origin_s <= band.end_s else None


def report_alarms(meters: list[Meter]) -> None:
    monthly, nights = [], 0
    caught: dict[float, list[tuple[int, float]]] = {share: [] for share in FAULT_SHARES}
    for meter in meters:
        hours = list(watch(meter, None))
        raised = {alarm.since_s for _, _, alarm in hours if alarm}
        monthly.append(len(raised) / (len(hours) / 24 / 30.4))
        evenings = [index for index, (at_s, _, _) in enumerate(hours) if meter.calendar.local_time(at_s).hour == 19]
        for index in evenings[3:-1:15]:
            if not any(alarm for _, _, alarm in hours[index : index + FAULT_HOURS + 1]):
                nights += 1
                for share, found in caught.items():
                    found += inject_fault(meter, *hours[index][:2], share)
    print(f"\nAlarms a meter a month on {len(meters)} meters as they are: mean {np.mean(monthly):.2f}, ", end="")
    print(f"most {max(monthly):.1f}; {np.mean(np.array(monthly) <= 1):.0%} of meters have at most one")
    print(f"{'fault':>6} {f'caught, of {nights}':>15} {'median hours':>13} {'excess reported':>16}")
    for share, found in caught.items():
        delay_h, reported = np.median(found, axis=0) if found else (np.nan, np.nan)
        print(f"{share:6.0%} {len(found) / nights:15.0%} {delay_h:13.0f} {reported:16.0%}")


def inject_fault(meter: Meter, start_s: int, band: HeldBand | None, share: float) -> list[tuple[int, float]]:
    """If it is caught: after how many hours, and the last excess reported over the true one by then."""
    extra_kw, first = share * np.nanmean(meter.past_kwh(start_s)), (start_s - meter.load.start_s) // HOUR_S
    kwh = meter.load.values.copy()
    kwh[first : first + FAULT_HOURS] += extra_kw
    faulty = replace(meter, load=HourlySeries(meter.load.start_s, kwh))
    faulty = replace(faulty, start_s=start_s + HOUR_S, end_s=start_s + (FAULT_HOURS + 1) * HOUR_S)
    alarms = [((at_s - start_s) // HOUR_S, alarm) for at_s, _, alarm in watch(faulty, band) if alarm]
    if not alarms or alarms[-1][1].excess_kwh < 0:
        return []
    return [(alarms[0][0], alarms[-1][1].excess_kwh / (extra_kw * alarms[-1][0]))]


def report_peaks(name: str, meters: list[Meter]) -> None:
    counts: Counter[str] = Counter()
    for meter in meters:
        count_peak_warnings(meter, counts)
    periods, hours = counts["periods"], counts["hours"]
    print(f"{name}: {periods} billing periods; in the hours warned of, ", end="")
    print(f"the mean chance is {counts['percent'] / hours:.0f}% and {counts['passed'] / hours:.0%} passed")
    for rule in ("ours", *(f"last week × {margin}" for margin in MARGINS)):
        caught, vain = counts[f"caught {rule}"] / periods, counts[f"vain {rule}"] / periods
        print(f"  {rule:18} peaks caught {caught:4.0%}   days warned in vain {vain:4.1f} a period", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--validation", action="store_true")
    is_validation = parser.parse_args().validation
    offices = list(hourly_meters("bdg1", is_validation))
    report_peaks("bdg1", offices)
    if not is_validation:
        for name in ("bdg2", "industry"):
            report_peaks(name, list(hourly_meters(name, False)))
        report_peaks("lbnl-59, half-hours", list(half_hourly_meters()))
    report_alarms(offices)


if __name__ == "__main__":
    main()
