"""One invented load, written as utilities and loggers lay their files out. Each must give the same hours."""

import csv
import io
import re
from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import openpyxl
import pytest

from edgecast.edge.errors import EdgecastError
from edgecast.firmware_bridge.meters import MeterOptions, read_meter

START, QUARTER = datetime(2025, 1, 13, 6, tzinfo=ZoneInfo("Europe/Rome")), timedelta(minutes=15)
RANDOM = np.random.default_rng(0)
USED = RANDOM.integers(40, 800, 4 * 45) / 100
FED = RANDOM.integers(0, 300, len(USED)) / 100 * (np.arange(len(USED)) % 96 < 40)
HOURLY, NET = (kwh.reshape(-1, 4).sum(axis=1) for kwh in (USED, USED - FED))
IS_DAY = np.arange(len(USED)) % 96 < 62
LOST = np.isin(np.arange(len(USED)) // 4, [7, 8, 20])


def fields(n):
    """What a row may say of quarter n."""
    start, kwh, lost = START + n * QUARTER, USED[n], LOST[n]
    numbers = {
        "kwh": kwh,
        "kw": 4 * kwh,
        "wh": 1000 * kwh,
        "w": 4000 * kwh,
        "tenths": 10 * kwh,
        "raw": kwh / 40,
        "fed": FED[n],
        "fed_kw": 4 * FED[n],
        "minus_fed": -FED[n],
        "net": kwh - FED[n],
        "other": USED[n - 9],
        "day": kwh * IS_DAY[n],
        "night": kwh * ~IS_DAY[n],
        "third": 0.3 * kwh,
        "rest": 0.7 * kwh,
        "total": 7000 + USED[: n + 1].sum(),
        "total_before": 7000 + USED[:n].sum(),
        "fed_total": FED[:n].sum(),
        "total_raw": 200 + USED[: n + 1].sum() / 40,
        "peak_kw": 5 * kwh + n % 3,
        "zeroed": kwh * ~lost,
    }
    texts = {name: f"{number:.10g}" for name, number in numbers.items()}
    texts |= {"measured": "" if lost else texts["kwh"], "estimate": texts["kwh"] if lost else ""}
    texts["hourly"] = "" if n % 4 else f"{HOURLY[n // 4]:.2f}"
    end = start + QUARTER
    times = {"s": f"{start:%F %R}", "e": f"{end:%F %R}", "start": start, "end": end, "unix": int(start.timestamp())}
    return texts | times | {"n": n + 1, "last": end - timedelta(seconds=1), "tariff": "Day" if IS_DAY[n] else "Night"}


def written(layout):
    """A line with braces is written for each quarter, and <a|b> is b where the reading was lost."""
    lines = []
    for line in layout.split("\n"):
        for n in range(len(USED)) if "{" in line else [0]:
            lines.append(re.sub(r"<(.*?)\|(.*?)>", rf"\{1 + LOST[n]}", line.format(**fields(n))))
    return "\n".join(lines) + "\n"


def read(folder, text, **options):
    (folder / "meter.csv").write_text(text, encoding="utf-8")
    return read_meter(folder / "meter.csv", MeterOptions(**{"timezone": "Europe/Rome", **options}))


def check(meter, hourly=HOURLY):
    assert meter.load.start_s == START.timestamp()
    np.testing.assert_allclose(meter.load.values, hourly, atol=1e-6)
    assert meter.energy_kwh == pytest.approx(np.nansum(hourly))


BOTH_WAYS = [
    "Time,Import (kWh),Export (kWh),Cost\n{s},{kwh},{fed},{other}",
    "Time,Export (kWh),Import (kWh)\n{s},{minus_fed},{kwh}",
    "Time,Consumption,Generation,Net\n{s},{kwh},{fed},{net}",
    "Time,Produced (kWh),Consumed (kWh),Exported to grid (kWh),Imported from grid (kWh)\n{s},{other},{kw},{fed},{kwh}",
    "time,Import T1 kWh,Import T2 kWh,Export T1 kWh,L1 max W\n{s},{day},{night},{fed},{w}",
    "Start,Net consumption (kWh),Inflow (kWh),Outflow (kWh),Demand (kW)\n{s},{net},{kwh},{fed},{peak_kw}",
    "Time,Direction,Usage (kWh)\n{s},Received,{fed}\n{s},Delivered,{kwh}",
    "ID,DATE,REVISION_DATE,START_TIME,KWH,KIND\n'1,{start:%m/%d/%Y},01/20/2025 07:14:03,{start:%R},{kwh},Consumption\n"
    "'1,{start:%m/%d/%Y},01/20/2025 07:14:03,{start:%R},{fed},Surplus Generation",
    "MPAN,Time,Channel,Value,Unit\n19,{s},AI,{kwh},kWh\n19,{s},AE,{fed},kWh\n19,{s},RI,{other},kVArh",
    "Zeit;Bezug [kWh];Lieferung [kWh]\n{s};{kwh};{fed}",
    "Zeit;Lieferung [kWh];Rücklieferung [kWh];Blindenergie [kvarh]\n{s};{kwh};{fed};{other}",
    "Zeit;1-1:1.5.0;1-1:2.5.0;1-1:3.5.0\n{s};{kw};{fed_kw};{other}",
    "OBIS;Von;Wert;Einheit\n1-1:2.29.0;{s};{fed};kWh\n1-1:1.29.0;{s};{kwh};kWh\n1-1:5.29.0;{s};{other};kvarh",
    ";Einspeisung;;Netzbezug;\nZeit;kWh;Status;kWh;Status\n{s};{fed};W;{kwh};W",
    "Datum;+A [kW];Status;Datum;-A [kW];Status\n{s};{kw};OK;{s};{fed_kw};OK",
    "Datum;Levering normaal;Levering laag;Teruglevering;Gas\n{s};{day};{night};{fed};{other}",
    "Van;Register;Volume;Eenheid\n{s};Offtake {tariff};{kwh};kWh\n{s};Injection {tariff};{fed};kWh",
    "Début;Soutirage (kWh);Injection (kWh)\n{s};{kwh};{fed}",
    "CUPS;Fecha;AE_kWh;AS_KWh;AE_AUTOCONS_kWh\nES01;{s};{kwh};{fed};{other}",
    "Data;Consumo registado (kW);Estado;Injeção registada (kW);Estado\n{s};{kw};Real;{fed_kw};Real",
    "Data;Tipo;Energia (kWh)\n{s};Immessa;{fed}\n{s};Prelevata;{kwh}",
    "Data;Wartość kWh;Rodzaj\n{s};{kwh};pobór\n{s};{fed};oddanie\n{s};{net};pobrana po zbilansowaniu",
    "Från;Förbrukning (kWh);Produktion (kWh)\n{s};{kwh};{fed}",
    "日時,買電量(kWh),売電量(kWh)\n{s},{kwh},{fed}",
    "Flow,Received\nTime,kWh\n{s},{fed}\nTotal,12\n\nFlow,Delivered\nTime,kWh\n{s},{kwh}",
    "Time,Import (kWh)\n{s},{kwh}\nTime,Export (kW)\n{s},{fed_kw}",
    "Punkt;Kennzahl;Ab\nAT01;1-1:2.9.0;13.01.2025\nStart;kWh\n{s};{fed}\n"
    "Punkt;Kennzahl;Ab\nAT02;1-1:1.9.0;13.01.2025\nStart;kWh\n{s};{kwh}",
]
ENDS = [
    *(
        f"{name};kWh\n{{e}};{{kwh}}"
        for name in ("Endzeitpunkt", "Heure de fin", "Konec intervalu", "Czas do", "終了時刻")
    ),
    *(
        f"{title}\n\nTime;kWh\n{{e}};{{kwh}}"
        for title in (
            "Times are interval ending",
            "Timestamp convention;End of period",
            "Der Zeitstempel bezeichnet das Ende der Viertelstunde",
            "L'horodatage indique la fin de l'intervalle",
            "La hora indica el final del periodo",
            "Each value is for the preceding 15 minutes",
        )
    ),
    "Time;kWh\n{e};{kwh}\n\nNote: times mark the end of each interval",
    "Time;kWh (period ending)\n{e};{kwh}",
    "Time;kWh\n{last:%F %T};{kwh}",
    "Identifiant PRM;Date de début;Date de fin;Unité;Horodate;Valeur;Pas\n"
    "01;2025-01-13 00:00:00;2025-01-16 00:00:00;W;{e};{w};PT15M",
    "Time;Reading (kWh);Usage\n{e};{total};{kwh}",
]
STARTS = [
    "Period end,2025-01-15\nEnd time,03:00\nTime,kWh\n{s},{kwh}\nEnd of interval data",
    "Times mark the start of each interval\nTime,kWh\n{s},{kwh}",
    "Time;Reading (kWh);Usage\n{s};{total_before};{kwh}",
]
UNITS = [
    "Time,Energy (0.1 kWh)\n{s},{tenths}",
    "Time,Energy (kWh/1000)\n{s},{wh}",
    "Tid;Effekt (kWh/h)\n{s};{kw}",
    "Время;Потребление, кВт·ч\n{s};{kwh}",
    "Time,kWh,Multiplier\n{s},{raw},40",
    "Wandlerfaktor;40\nZeit;kWh\n{s};{raw}",
    "Multiplier (already applied),40\nTime,kWh\n{s},{kwh}",
    "Time,Raw kWh,CT ratio,Billed kWh\n{s},{raw},40,{kwh}",
    "Time,Meter reading,Multiplier,Usage (kWh)\n{e},{total_raw},40,{kwh}",
    "Time,kWh,Power factor,Loss factor\n{s},{kwh},0.9,1.05",
    "Peak,31 kW\nUnit,kWh\nTime,Value\n{s},{kwh}",
    "Time,Value,Unit,Value,Unit\n{s},{other},kvarh,{kw},kW",
]
BESIDE = [
    "Nr;Anlage;Zeit;Wert\n{n};40011223;{s};{kwh} kWh",
    "Mittauspiste;Tuote;Yksikkö;Alkuaika;Määrä;Laatu\n643000000000000001;8716867000030;kWh;{s};{kwh};OK",
    "Unit,kWh\nsite,logged,local,value,type\n7,{unix},{s},{kwh},0",
    "Time,Usage (kWh),Demand (kW),Temperature\n{s},{kwh},{peak_kw},{other}",
    "Time,Average (kW),Max (kW),Min (kW)\n{s},{kw},{peak_kw},{kwh}",
    "Time,Energy (kWh),Power (W)\n{s},{kwh},{w}",
    "Time,Usage (kWh),Usage (kWh)\n{s},{hourly},{kwh}",
    "Time,Actual (kW),Forecast (kW)\n{s},{kw},{peak_kw}",
    "Time,Lights (kWh),Plugs (kWh),Building (kWh)\n{s},{third},{rest},{kwh}",
    "Time,L1 (kWh),L2 (kWh)\n{s},{third},{rest}",
    "Zeit;HT [kWh];NT [kWh];Gesamt [kWh]\n{s};{day};{night};{kwh}",
    "Zeit;Gemessener Verbrauch (kWh);Ersatzwert\n{s};{measured};{estimate}",
    "Time,Gas (kWh),Electricity (kWh),Water (m³)\n{s},{other},{kwh},{fed}",
    "Time,Fuel,Usage,Unit\n{s},Gas,{other},kWh\n{s},Electricity,{kwh},kWh",
    "Time,Usage,Unit\n{s},{other},m3\n{s},{kwh},kWh",
    "Gas\nTime,Usage (kWh)\n{s},{other}\nElectricity\nTime,Usage (kWh)\n{s},{kwh}",
    "Time,Usage (kWh)\n{s},{kwh}\nDaily totals\nDate,Usage (kWh)\n2025-01-13,99\n2025-01-14,98\n2025-01-15,97",
    "Printed by Ann\nTime,kWh\n{s},{kwh}\nPrinted by Bob\nTime,kWh\n{s},{kwh}",
    "Northern Gas and Electric\nAddress,4 Water Street\nCSV export\nTime,Usage (kWh)\n{s},{kwh}",
    "Supplier,British Gas\nSite,Time,Water heater (kWh)\nGas Works Road,{s},{kwh}",
    "Time,kWh,Status\n{s},{kwh},<Actual|Missing: estimated>",
    "Time,kWh,Validated,Error\n{s},{kwh},<yes|no>,no error",
    "Zeit;kWh;Status\n{s};{kwh};<Wahrer Wert|Ersatzwert>",
    "Tijd;kWh;Validatiestatus\n{s};{kwh};<Gevalideerd|Niet gevalideerd>",
]
DISOWNED = [
    *(
        f"Time;kWh;{name}\n{{s}};{{kwh}};<{good}|{bad}>"
        for name, good, bad in (
            ("Quality", "", "Missing"),
            ("Status", "Valid", "Not valid"),
            ("Status", "ok", "fault"),
            ("Valid", "1", "0"),
            ("IsValid", "TRUE", "FALSE"),
            ("Data missing", "N", "Y"),
            ("Qualität", "gültig", "ungültig"),
            ("Nature", "Réelle", "Donnée manquante"),
            ("Kvalitet", "Målt", "Mangler"),
        )
    ),
    "Time;kWh;Status\n{s};{zeroed};<W|F>",
    "Time;kWh;Status code\n{s};{zeroed};<0|64>",
    "Time;kWh;Status\n{s};{zeroed};<VAL|>",
    "Time;Import kWh;Status;Export kWh;Status\n{s};{kwh};<ok|invalid>;{fed};<invalid|ok>",
]


@pytest.mark.parametrize("layout", BOTH_WAYS)
def test_import_is_read_and_export_is_taken_off_when_asked(tmp_path, layout):
    meter = read(tmp_path, written(layout))
    check(meter)
    assert "--net" in " ".join(meter.repairs)
    check(read(tmp_path, written(layout), net=True), NET)


@pytest.mark.parametrize("layout", ENDS + STARTS + UNITS + BESIDE)
def test_the_file_says_how_it_is_to_be_read(tmp_path, layout):
    check(read(tmp_path, written(layout)))


@pytest.mark.parametrize("layout", DISOWNED)
def test_readings_that_a_status_disowns_are_unknown(tmp_path, layout):
    meter = read(tmp_path, written(layout))
    check(meter, np.where(LOST[::4], np.nan, HOURLY))
    assert "left 12 readings whose" in " ".join(meter.repairs)


@pytest.mark.parametrize("status", ["Power outage", "No consumption", "Estimated", "Power failure"])
def test_zeros_that_a_status_explains_are_true(tmp_path, status):
    check(read(tmp_path, written(f"Time,kWh,Status\n{{s}},{{zeroed}},<Actual|{status}>")), HOURLY * ~LOST[::4])


@pytest.mark.parametrize("layout", [BOTH_WAYS[13], BOTH_WAYS[-1], BOTH_WAYS[-3], ENDS[6], UNITS[5], DISOWNED[3]])
def test_a_spreadsheet_changes_nothing(tmp_path, layout):
    text = written(layout)
    expected = read(tmp_path, text).load.values
    rows = list(csv.reader(io.StringIO(text), delimiter=";" if ";" in text else ","))
    saved, width = io.StringIO(), max(map(len, rows))
    local = ([re.sub(r"^(\d+)\.(\d+)$", r"\1,\2", cell) for cell in row] + [""] * (width - len(row)) for row in rows)
    csv.writer(saved, delimiter="\t", quoting=csv.QUOTE_ALL).writerows(local)
    check(read(tmp_path, "\ufeff" + saved.getvalue()), expected)
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append([typed(cell) for cell in row])
    book.save(tmp_path / "meter.xlsx")
    check(read_meter(tmp_path / "meter.xlsx", MeterOptions(timezone="Europe/Rome")), expected)


def typed(cell):
    if re.fullmatch(r"[\d-]{10} \d\d:\d\d", cell):
        return datetime.fromisoformat(cell)
    return float(cell) if re.fullmatch(r"\d+(\.\d+)?", cell) else cell


@pytest.mark.parametrize(
    "layout, message",
    [
        ("Time,Usage,Unit\n{s},{kwh},CCF", "measures gas or water"),
        ("Time,Gas (kWh)\n{s},{kwh}", "measures gas"),
        ("Time,Volume (litres)\n{s},{kwh}", "measures gas or water"),
        ("Time,Type,Usage\n{s},Water,{kwh}", "measures water"),
        ("Commodity,Natural Gas\nTime,Usage\n{s},{kwh}", "measures gas"),
        ("Sparte;Erdgas\nZeit;Verbrauch (kWh)\n{s};{kwh}", "measures gas"),
        ("Einheit;m³\nZeit;Wert\n{s};{kwh}", "measures gas or water"),
        ("Zeit;7-20:3.0.0\n{s};{total}", "measures gas"),
        ("Tid;Fjärrvärme (MWh)\n{s};{kwh}", "measures heat"),
        ("entity_id,state,last_changed\nsensor.gas_meter,{total},{s}", "measures gas"),
        ("Time,Value,Unit\n{s},{kwh},kVArh", "no active energy"),
        ("Time,North (kWh),South (kWh)\n{s},{kwh},{other}", "could be 'North .*', 'South"),
        ("Time,Office (kWh),Production (kWh)\n{s},{kwh},{other}", "could be 'Office .*', 'Production"),
        ("Time,Meter,Flow,kWh\n{s},101,Import,{kwh}\n{s},102,Import,{other}\n{s},101,Export,{fed}", "'101', '102'"),
        ("Meter,A\nTime,kWh\n{s},{kwh}\nMeter,B\nTime,kWh\n{s},{other}", "mixes several series"),
        ("Time,kWh,kW\n{s},{kwh},{kw}\nTime,kW,kWh\n{s},{kw},{kwh}", "line 182: the columns change places"),
    ],
)
def test_what_is_not_one_electric_load_is_refused(tmp_path, layout, message):
    with pytest.raises(EdgecastError, match=message):
        read(tmp_path, written(layout))


def test_flags_overrule_the_file(tmp_path):
    check(read(tmp_path, written("Time,Gas (kWh),Power (kWh)\n{s},{kwh},{other}"), columns=("Gas",)))
    check(read(tmp_path, written("Time,kWh,Factor\n{s},{kwh},40"), unit="kWh"))
    check(read(tmp_path, written("Interval end,kWh\n{s},{kwh}"), stamps="start"))
    two = (
        "Time,Site,MPAN,Flow,kWh\n{s},1,1900101,Import,{other}\n{s},2,1900202,Import,{kwh}\n{s},2,1900202,Export,{fed}"
    )
    for name in ("2", "1900202"):
        check(read(tmp_path, written(two), columns=(name,)))
        check(read(tmp_path, written(two), columns=(name,), net=True), NET)


@pytest.mark.parametrize("title", ["Time zone,Europe/Rome", "All times are in UTC"])
def test_a_title_may_name_the_clock(tmp_path, title):
    meter = read(tmp_path, written(title + "\nTime,kWh\n{s},{kwh}"), timezone=None)
    assert meter.load.start_s == START.timestamp() + 3600 * ("UTC" in title)


def test_what_was_assumed_is_said(tmp_path):
    assert "the start was assumed" in " ".join(read(tmp_path, written("Time,kWh\n{s},{kwh}")).repairs)
    assert read(tmp_path, written("Start,kWh\n{s},{kwh}")).repairs == ()
    assert "took nothing off" in " ".join(read(tmp_path, written("Start,kWh\n{s},{kwh}"), net=True).repairs)
    assert "no consumption" in " ".join(read(tmp_path, written("Start,Export kWh\n{s},{kwh}")).repairs)
