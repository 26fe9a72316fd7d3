"""Green Button and NEM12, and downloads that hold several files."""

import zipfile
from datetime import datetime, timedelta, timezone

import numpy as np
import pytest

from edgecast.edge.errors import EdgecastError
from edgecast.firmware_bridge.delimited import text as text_module
from edgecast.firmware_bridge.meters import MeterOptions, describe_file, read_meter

USED_WH = np.random.default_rng(0).integers(100, 900, 96)
FED_WH = np.roll(USED_WH, 7) // 3
START_S = int(datetime(2025, 3, 8, 5, tzinfo=timezone.utc).timestamp())
EASTERN = (
    "<entry><content><LocalTimeParameters><dstEndRule>B40E2000</dstEndRule><dstOffset>3600</dstOffset>"
    "<dstStartRule>360E2000</dstStartRule><tzOffset>-18000</tzOffset></LocalTimeParameters></content></entry>"
)
BILL = "<entry><content><UsageSummary><uom>38</uom><value>702118</value></UsageSummary></content></entry>"


def entry(content, own, *related):
    links = f'<link rel="self" href="{own}"/>' + "".join(f'<link rel="related" href="{href}"/>' for href in related)
    return f"<entry>{links}<content>{content}</content></entry>"


def point(number, service=0):
    return entry(f"<UsagePoint><ServiceCategory><kind>{service}</kind></ServiceCategory></UsagePoint>", f"P/{number}")


def series(number, values, flow=1, uom=72, power=0, step_s=3600, point=1, failed=()):
    """A meter reading's entries: its type, its block and itself, in an order that only their links explain."""
    readings = "".join(
        "<IntervalReading>"
        + "<ReadingQuality><quality>10</quality></ReadingQuality>" * (n in failed)
        + f"<cost>7</cost><timePeriod><duration>{step_s}</duration><start>{START_S + n * step_s}</start></timePeriod>"
        f"<value>{value}</value></IntervalReading>"
        for n, value in enumerate(values)
    )
    kind = f"<flowDirection>{flow}</flowDirection><powerOfTenMultiplier>{power}</powerOfTenMultiplier><uom>{uom}</uom>"
    return [
        entry(f"<ReadingType>{kind}</ReadingType>", f"T/{number}"),
        entry(f"<IntervalBlock>{readings}</IntervalBlock>", f"P/{point}/M/{number}/B/1"),
        entry("<MeterReading/>", f"P/{point}/M/{number}", f"T/{number}"),
    ]


def feed(*entries):
    return f'<?xml version="1.0" encoding="UTF-8"?><feed xmlns="http://www.w3.org/2005/Atom">{"".join(entries)}</feed>'


PLAIN = feed(EASTERN, point(1), *series(1, USED_WH), BILL)
GAS = feed(point(1, service=1), *series(1, FED_WH, uom=169))
BOTH_WAYS = feed(point(1), *sorted(series(1, FED_WH, flow=19) + series(2, USED_WH * 1000, power=-3)))


def read(folder, content, **options):
    (folder / "usage").write_bytes(content.encode() if isinstance(content, str) else content)
    return read_meter(folder / "usage", MeterOptions(**options))


def zipped(folder, files):
    with zipfile.ZipFile(folder / "usage.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        for name, text in files.items():
            archive.writestr(name, text)
    return folder / "usage.zip"


FEEDS = {
    "plain": PLAIN,
    "utf-16": PLAIN.encode("utf-16"),
    "indented, after a blank line": "\n" + PLAIN.replace("><", ">\r\n  <"),
    "prefixes": PLAIN.replace("<Interval", "<espi:Interval").replace("</Interval", "</espi:Interval"),
    "no links": PLAIN.replace('rel="', 'rel="x'),
    "one long line": PLAIN.replace(BILL, BILL * 15_000),
    "export first": BOTH_WAYS,
    "power": feed(*series(1, USED_WH.repeat(4), uom=38, step_s=900)),
    "daily totals too": feed(*series(1, USED_WH.reshape(4, 24).sum(axis=1), step_s=86400), *series(2, USED_WH)),
    "reactive too": feed(*series(1, FED_WH, uom=73), *series(2, USED_WH)),
    "gas in Wh too": feed(point(1, service=1), point(2), *series(1, FED_WH), *series(2, USED_WH, point=2)),
}


@pytest.mark.parametrize("form", FEEDS)
def test_green_button(tmp_path, form):
    load = read(tmp_path, FEEDS[form]).load
    assert load.start_s == START_S
    np.testing.assert_allclose(load.values, USED_WH / 1000)


def test_green_button_gives_its_clock_its_export_and_its_doubts(tmp_path):
    zone = read(tmp_path, PLAIN).timezone
    assert [datetime(2026, 3, day, 12, tzinfo=zone).utcoffset() / timedelta(hours=1) for day in (7, 8)] == [-5, -4]
    np.testing.assert_allclose(read(tmp_path, BOTH_WAYS, net=True).load.values, (USED_WH - FED_WH) / 1000)
    assert np.flatnonzero(np.isnan(read(tmp_path, feed(*series(1, USED_WH, failed=[5]))).load.values)).tolist() == [5]


REFUSED_FEEDS = {
    "measures gas": GAS,
    "'meter 1', 'meter 2'": feed(point(1), point(2), *series(1, FED_WH), *series(2, USED_WH, point=2)),
    "cut-off XML": PLAIN[:-300],
    "no Green Button interval readings": feed(point(1), BILL),
    "no start in seconds": PLAIN.replace(f">{START_S}<", ">noon<"),
    "powerOfTenMultiplier": feed(*series(1, USED_WH, power=999)),
    "DOCTYPE": '<!DOCTYPE feed [<!ENTITY a "1"><!ENTITY b SYSTEM "other.xml">]><feed>&a;&b;</feed>',
    "40 levels": "<a>" * 1000,
}


@pytest.mark.parametrize("message", REFUSED_FEEDS)
def test_refusals_of_xml_name_the_cause(tmp_path, message):
    with pytest.raises(EdgecastError, match=message):
        read(tmp_path, REFUSED_FEEDS[message])


def test_a_zip_gives_its_one_electric_load(tmp_path, monkeypatch):
    path = zipped(tmp_path, {"a.xml": GAS, "b.xml": PLAIN, "view.html": "<html/>", "terms.txt": "Use with care"})
    facts = describe_file(path)
    assert (facts["energy_kwh"], facts["format"]["layout"]) == (USED_WH.sum() / 1000, "Green Button")
    path = zipped(tmp_path, {"a.xml": feed(*series(1, FED_WH)), "b.xml": PLAIN})
    with pytest.raises(EdgecastError, match=r"'a\.xml', 'b\.xml': choose one with --sheet"):
        read_meter(path)
    assert read_meter(path, MeterOptions(sheet="a.xml")).energy_kwh == pytest.approx(FED_WH.sum() / 1000)
    monkeypatch.setattr(text_module, "MAX_BYTES", len(PLAIN))
    with pytest.raises(EdgecastError, match="the limit"):
        read_meter(path, MeterOptions(sheet="a.xml"))


def channel(suffix, values, unit="Wh", nmi="6001", minutes=30, first_day=13):
    days = enumerate(np.reshape(values, (-1, 1440 // minutes)), first_day)
    rows = [f"300,202501{day},{','.join(map(str, read))},A,,,20250120031500,\n" for day, read in days]
    return f"200,{nmi},E1B1,1,{suffix},N1,7001,{unit},{minutes},\n" + "".join(rows)


HOURLY = USED_WH.reshape(-1, 2).sum(axis=1) / 1000
NEM12 = "100,NEM12,202501200402,A,B\n" + channel("B1", FED_WH) + channel("E1", USED_WH / 1000, "KWH") + "900\n"
NEM12_FILES = {
    "plain": NEM12,
    "no first record": channel("E1", USED_WH) + channel("Q1", FED_WH, "VArh") + "500,S,1,20250115,\n",
    "from a spreadsheet": "".join(line + ";" * (55 - line.count(",")) + "\r\n" for line in NEM12.splitlines())
    .replace(",", ";")
    .replace(".", ",")
    .replace("20250120031500", "2,02501E+13"),
    "a controlled load": channel("E1", USED_WH - FED_WH) + channel("E2", FED_WH),
    "a new meter": channel("E1", USED_WH[:48]) + channel("E1", USED_WH[48:].repeat(2) / 2, minutes=15, first_day=14),
}


@pytest.mark.parametrize("form", NEM12_FILES)
@pytest.mark.parametrize("zone", [None, "Australia/Sydney"])
def test_nem12_is_on_market_time_whatever_the_sites_clock(tmp_path, form, zone):
    load = read(tmp_path, NEM12_FILES[form], timezone=zone).load
    assert load.start_s == datetime(2025, 1, 12, 14, tzinfo=timezone.utc).timestamp()
    np.testing.assert_allclose(load.values, HOURLY)


def test_nem12_null_intervals_are_unknown_and_substitutes_are_kept(tmp_path):
    text = channel("E1", USED_WH).replace(",A,", ",V,") + "400,1,4,N,,\n400,5,48,S14,1,\n"
    np.testing.assert_allclose(read(tmp_path, text).load.values, np.where(np.arange(48) // 2 == 12, np.nan, HOURLY))


REFUSED_NEM = {
    "NEM13": "100,NEM13,202501200402,A,B\n250,6001,11,1,11,,7001,E,100,20250101,A\n",
    "line 4: this day does not have its channel's 48": NEM12[: NEM12.index("300,20250114") + 60],
    "line 3: this day does not have its channel's 96": NEM12.replace("Wh,30", "Wh,15"),
    "line 4: this 400 record": channel("E1", USED_WH) + "400,40,49,N,,\n",
    "'NMI' is '6001', '6002'": channel("E1", USED_WH) + channel("E1", FED_WH, nmi="6002"),
}


@pytest.mark.parametrize("message", REFUSED_NEM)
def test_refusals_of_nem_files_name_the_cause(tmp_path, message):
    with pytest.raises(EdgecastError, match=message):
        read(tmp_path, REFUSED_NEM[message])
