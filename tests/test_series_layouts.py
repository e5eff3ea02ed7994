"""Files laid out as data centres write them, and the choices that the reader makes in them."""

import gzip
import re

import netCDF4
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose

from pipeline.cli.main import main
from pipeline.errors import InputError
from pipeline.series.reading import netcdf, textfile
from pipeline.series.reading.reader import read_series
from pipeline.series.reading.source import Source

VALUES = np.random.default_rng(0).normal(0, 3, 48).round(2)
MONTHS = pd.date_range("1998-01-01", periods=48, freq="MS")
DAYS = pd.date_range("1999-12-10", periods=48)
WEEKS = pd.date_range("1999-09-06", periods=48, freq="7D")
HOURS = pd.date_range("1999-12-25", periods=48, freq="6h")
YEARS = pd.date_range("1970", periods=48, freq="YS")
NAMES = ["JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC"]
PAIRS = [(NAMES[k - 1], NAMES[k]) for k in range(12)]


@pytest.fixture
def read(tmp_path):
    """Return the series and the notes."""

    def read(content, latest=None, **options):
        source = Source(tmp_path / "series.txt", **options)
        if isinstance(content, xr.Dataset):
            content.to_netcdf(source.path)
        elif content is not None:
            source.path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_series(source, latest), "\n".join(source.notes)

    return read


def rows(form, times=MONTHS, values=VALUES):
    """Write a row for each time: `e` ends its step, `d` is its decimal year, and `w` is another measurement."""
    lines = []
    for i, (t, v) in enumerate(zip(times, values, strict=True)):
        end = t + times.freq - pd.Timedelta(1, "D")
        decimal = t.year + (t.day_of_year + (end - t).days / 2) / 365.25
        lines.append(form.format(t=t, v=v, e=end, d=decimal, j=t.to_julian_date(), n=i + 1, w=round(v * v + 20, 2)))
    return "\n".join(lines) + "\n"


def by_year(heading, years=(1998, 1999, 2000, 2001), separator=" ", values=VALUES):
    body = [separator.join([str(year), *map(str, row)]) for year, row in zip(years, values.reshape(4, 12), strict=True)]
    return "\n".join([separator.join(["YEAR", *heading]) if heading else "", *body]) + "\n"


def dataset(times=MONTHS, **beside):
    variables = {name: ("time", *(value if isinstance(value, tuple) else (value,))) for name, value in beside.items()}
    return xr.Dataset({"time": times} if "time" not in beside else {}).assign(variables | {"soi": ("time", VALUES)})


def assert_is(series, times, values=VALUES):
    assert_allclose(series.values, values)
    found = series.timeline.at(np.arange(len(values))).astype("datetime64[s]")
    np.testing.assert_array_equal(found, times.values.astype("datetime64[s]"))


YYYYMM = MONTHS.year * 100 + MONTHS.month
PREAMBLE = (
    "Name:\nReef\n \nLatitude:\n-12.5\n \nMonthly means:\n" + "26.1 " * 12 + "\n \nFirst valid date:\n1985 25 03\n \n"
)
REGIONS = "{t:%d%b%Y}  23.1 {w}  26.2{v:5.2f}  28.0 {w}"
LAYOUTS = {
    # Columns that accompany the values
    "start and end": (WEEKS, rows("{t:%Y%m%d},{e:%Y%m%d},{v}", WEEKS)),
    "start and end, named": (WEEKS, "from,to,iod\n" + rows("{t:%Y%m%d},{e:%Y%m%d},{v}", WEEKS)),
    "start and end, written": (WEEKS, rows("{t:%F},{e:%F},{v}", WEEKS)),
    "start and end in parts": (WEEKS, rows("{t:%Y %m %d} {e:%Y %m %d} {v}", WEEKS)),
    "start and end, short": (WEEKS, rows("{t:%y%m%d} {e:%y%m%d} {v}", WEEKS)),
    "start and end, grouped": (
        WEEKS,
        re.sub(r"(\d\d)(\d{3})(\d{3})", r"\1,\2,\3", rows("{t:%Y%m%d};{e:%Y%m%d};{v}", WEEKS)),
    ),
    "a point": (MONTHS, "time,zlev,latitude,sst\nUTC,m,degrees_north,degree_C\n" + rows("{t:%FT%TZ},0.0,0.125,{v}")),
    "a drifter": (DAYS, "time,lat (deg),lon,qc_flag,sst\n" + rows("{t:%F},{w},{w},{w:.0f},{v}", DAYS)),
    "a constant hour": (DAYS, rows("{t:%Y %m %d} 0 {v} {w}", DAYS)),
    "an hour": (HOURS, rows("{t:%Y %m %d} {t.hour} {v} {w}", HOURS)),
    "an hour after a packed date": (HOURS, "YYYYMMDD HHMM SST\n" + rows("{t:%Y%m%d %H%M} {v}", HOURS)),
    "an unnamed hour after a date": (HOURS, rows("{t:%F},{t.hour},{v}", HOURS)),
    "a clock after the parts": (HOURS, "year,month,day,time,sst\n" + rows("{t:%Y,%m,%d,%H:%M},{v}", HOURS)),
    "buoy": (HOURS, "#YY MM DD hh mm WTMP TIDE\n#yr mo dy hr mn degC m\n" + rows("{t:%Y %m %d %H %M} {v} MM", HOURS)),
    "decimal months": (MONTHS, rows("{t.year} {t.month} {d:.3f} {v} {w}")),
    "decimal weeks": (WEEKS, rows("{t:%Y %m %d} {d:.4f} {v} {w}", WEEKS)),
    "decimal days": (DAYS, rows("{t:%Y %m %d} {d:.2f} {v} {w}", DAYS)),
    "serial and decimal": (MONTHS, "Yr,Mn,Excel,Dec,CO2\n" + rows("{t.year},{t.month},{j},{d:.4f},{v}")),
    "day of the year": (DAYS, rows("{t:%Y %m %d %j} {v}", DAYS)),
    "year and its day": (DAYS, rows("{t:%Y %j} {v}", DAYS)),
    "packed day of the year": (DAYS, rows("{t:%Y%j} {v}", DAYS)),
    "last day of the month": (MONTHS, rows("{t:%Y %m} {e.day} {v}")),
    "day, month, year": (MONTHS, rows("{t:%d %m %Y} {v}")),
    "station first": (MONTHS, rows("2041 {t:%Y%m} {v}")),
    "station before the year": (DAYS, rows("2041 {t:%Y %m %d} {v}", DAYS)),
    "counter first": (MONTHS, rows("{n} {t:%Y%m} {v}")),
    "counter called time": (MONTHS, "time,date,soi\n" + rows("{n},{t:%Y%m},{v}")),
    "date of issue first": (MONTHS, "issued,valid,soi\n" + rows("2020-05-05,{t:%F},{v}")),
    "an empty column": (MONTHS, "time,air,sst\n" + rows("{t:%F},-999,{v}")),
    "names in a sentence": (DAYS, "year, month, day, A, y. Missing= 999\n" + rows("{t:%Y %m %d} {w} {v} Final", DAYS)),
    "a coordinate called y": (MONTHS, "time,x,y,sst\n" + rows("{t:%F},190.5,0.5,{v}")),
    "a depth that changes once": (MONTHS, "time,depth,temp\n" + rows("{t:%F},5,{v}").replace(",5,", ",5.5,", 10)),
    "the quarter": (MONTHS, rows("{t:%F},{t.quarter},{v}")),
    "the weekday": (DAYS, "date,dow,sst\n" + rows("{t:%F},{t:%w},{v}", DAYS)),
    "year and week": (WEEKS, "year week sst\n" + rows("{t:%G %V} {v}", WEEKS)),
    # Seasons of two months
    "D/J": (MONTHS, by_year([f"{a[0]}/{b[0]}" for a, b in PAIRS])),
    "Dec+Jan": (MONTHS, by_year([f"{a}+{b}".title() for a, b in PAIRS])),
    "12-1": (MONTHS, by_year([f"{(k - 1) % 12 + 1}-{k + 1}" for k in range(12)], separator=",")),
    "1-2 first": (MONTHS.shift(1), by_year([f"{k + 1}-{(k + 1) % 12 + 1}" for k in range(12)], separator=",")),
    "months of two letters": (MONTHS, by_year([name[:2] for name in NAMES])),
    "JANFEB first down a column": (
        MONTHS.shift(1),
        "".join(f"{1998 + k // 12} {''.join(PAIRS[(k + 1) % 12])} {v}\n" for k, v in enumerate(VALUES)),
    ),
    "DECJAN": (MONTHS, by_year([a + b for a, b in PAIRS])),
    "Dec-Jan": (MONTHS, by_year([f"{a}-{b}".title() for a, b in PAIRS], separator=",")),
    "Dec/Jan": (MONTHS, by_year([f"{a}/{b}".title() for a, b in PAIRS], separator="\t")),
    "DJ": (MONTHS, by_year([a[0] + b[0] for a, b in PAIRS])),
    "JF first": (MONTHS.shift(1), by_year([a[0] + b[0] for a, b in PAIRS[1:] + PAIRS[:1]])),
    "Dec-Feb": (MONTHS, by_year([f"{NAMES[k - 1]}-{NAMES[(k + 1) % 12]}" for k in range(12)])),
    "DJ down a column": (
        MONTHS,
        "".join(f"{1998 + k // 12} {'DJFMAMJJASOND'[k % 12 :][:2]} {v}\n" for k, v in enumerate(VALUES)),
    ),
    "DECJAN 1998": (MONTHS, "".join(f"{''.join(PAIRS[k % 12])} {1998 + k // 12},{v}\n" for k, v in enumerate(VALUES))),
    "July to June": (
        MONTHS.shift(6),
        by_year(NAMES[6:] + NAMES[:6], ["1998/99", "1999/00", "2000/01", "2001/02"], ","),
    ),
    # Two rows of headings
    "regions": (WEEKS, "From 3Jan1990\n\n Nino1+2 Nino34 Nino4\n Week" + " SST SSTA" * 3 + "\n" + rows(REGIONS, WEEKS)),
    "regions with spaces": (
        WEEKS,
        " Nino 1+2  Nino 3.4  Nino 4\n Week" + " SST ANOM" * 3 + "\n" + rows(REGIONS, WEEKS),
    ),
    "merged cells": (MONTHS, ",Nino 3,,Nino 3.4,\ntime,SST,SSTA,SST,SSTA\n" + rows("{t:%F},{w},{w},{w},{v}")),
    "two full rows": (MONTHS, "time,nino3,nino3,nino34,nino34\n,sst,anom,sst,anom\n" + rows("{t:%F},{w},{w},{w},{v}")),
    # Years of two digits
    "short years": (MONTHS, "year month sst\n" + rows("{t:%y} {t.month} {v}")),
    "short years, unnamed": (MONTHS, rows("{t:%y} {t.month} {v}")),
    "short years, unpadded": (MONTHS, "yr,mo,sst\n" + rows("{t:%y},{t.month},{v}").replace("\n0", "\n")),
    "short years of days": (DAYS, rows("{t:%y %m %d} {v}", DAYS)),
    "short years alone": (YEARS, "year,rain\n" + rows("{t:%y},{v}", YEARS)),
    "short years by row": (MONTHS, by_year(NAMES, ["98", "99", "00", "01"])),
    "short years by row, unnamed": (MONTHS, by_year(None, ["98", "99", "00", "01"])),
    "short years and more": (DAYS, "obs year month day date lat sst\n" + rows("{n} {t:%y %m %d %y%m%d} 0 {v}", DAYS)),
    "short years, then full": (HOURS, "YY MM DD hh T\n" + rows("{t:%Y %m %d %H} {v}", HOURS).replace("1999 ", "99 ")),
    "short years by row, then full": (MONTHS, by_year(NAMES, [98, 99, 2000, 2001])),
    "spans of short years": (
        MONTHS.shift(6),
        by_year(NAMES[6:] + NAMES[:6], ["98/99", "99/00", "00/01", "01/02"], ","),
    ),
    "YYMMDD": (DAYS, "date,sst\n" + rows("{t:%y%m%d},{v}", DAYS)),
    "YYMM": (MONTHS, rows("{t:%y%m} {v}")),
    # Numbers above and below the table
    "a number starts the title": (MONTHS, "200 MB WINDS 165W-110W\n ORIGINAL DATA\n" + by_year(NAMES)),
    "a title and no heading": (MONTHS, "850 hPa wind\n" + rows("{t:%Y%m} {v}")),
    "labelled numbers": (DAYS, PREAMBLE + "YYYY MM DD SST MAX\n" + rows("{t:%Y %m %d} {v} {w}", DAYS)),
    "a position": (YEARS, "Darwin\n-12.4 130.9\nyear rain\n" + rows("{t.year} {v}", YEARS)),
    "a count": (MONTHS, "48\n" + rows("{t:%Y %m} {v}")),
    "a span of years": (MONTHS, "1998 2001\n" + rows("{t:%Y %m} {v}")),
    "keys and values": (MONTHS, "Station,14015\nLatitude,-12.4\nBase,1961,1990\ndate,rain\n" + rows("{t:%F},{v}")),
    "a long preamble": (MONTHS, "".join(f"{k} note on the data\n" for k in range(70)) + by_year(NAMES)),
    "a footnote with years": (
        MONTHS,
        by_year(NAMES) + "** 2002-2018 derived from OI.v2\n2002 onwards from 2 other sources\n",
    ),
    "a number among the footnotes": (MONTHS, by_year(NAMES) + "Missing values are written as\n-99.9\n"),
    # Footnote marks
    **{
        f"year{mark}": (MONTHS, by_year(NAMES, [f"1998{mark}", 1999, f"2000{mark}", f"2001{mark}"]))
        for mark in ("*", "**", " *", "†", "¹", "[a]", "(p)", "p", " p", "#", "+", "?", "^1", "*†", "ᵃ")
    },
    "a mark before the year": (MONTHS, by_year(NAMES, [1998, 1999, 2000, "*2001"], ",")),
    "marked dates and values": (MONTHS, "time,soi\n" + rows("{t:%Y-%m}*,{v}*")),
    "a numbered footnote": (MONTHS, by_year(NAMES, [1998, 1999, 2000, "2001 (1)"]) + "(1) provisional\n"),
    "a remark after the year": (MONTHS, by_year(NAMES, [1998, 1999, 2000, "2001 (first estimate)"], ",")),
    "marked headings": (MONTHS, by_year(["JAN*", *NAMES[1:11], "DEC†"])),
    "a marked month": (MONTHS, "year month soi\n" + rows("{t:%Y %b} {v}").replace("2001 Dec", "2001 Dec*")),
    "a terminal's colours": (MONTHS, by_year([*NAMES[:11], "\x1b[32mDEC\x1b[0m"])),
    # NetCDF
    "YYYYMM under any name": (MONTHS, dataset(time=np.arange(48), stamp=YYYYMM)),
    "YYYYMM and no time": (MONTHS, xr.Dataset({"ym": ("n", YYYYMM), "soi": ("n", VALUES)})),
    "YYYYMM as characters": (MONTHS, dataset(time=np.arange(48), date=MONTHS.strftime("%Y%m").to_numpy("S6"))),
    "decimal years beside a counter": (MONTHS, dataset(time=np.arange(48), yrfrac=1998 + np.arange(48) / 12)),
    "a variable of short years": (MONTHS, dataset(time=np.arange(48), yr=MONTHS.year % 100, mon=MONTHS.month)),
    "YYYYMM beside a time": (MONTHS, dataset(yyyymm=YYYYMM)),
    "YYYYMM beside a counter": (MONTHS, dataset(time=np.arange(48), date=YYYYMM)),
    "YYYYMM by its units": (MONTHS, dataset(time=np.arange(48), stamp=(YYYYMM, {"units": "YYYYMM"}))),
    "YYYYMMDD beside a counter": (DAYS, dataset(time=np.arange(48), date=DAYS.strftime("%Y%m%d").astype(int))),
    "year and month variables": (MONTHS, dataset(time=np.arange(48), month=MONTHS.month, year=MONTHS.year)),
    "dates as characters": (MONTHS, dataset(time=np.arange(48), date=MONTHS.strftime("%Y-%m").to_numpy("S7"))),
    "an epoch in words": (MONTHS, dataset(time=(np.arange(48), {"long_name": "Months since January 1998"}))),
    "CDO's absolute time": (
        HOURS,
        dataset(time=(HOURS.strftime("%Y%m%d").astype(int) + HOURS.hour / 24, {"units": "day as %Y%m%d.%f"})),
    ),
    "variables that accompany": (
        MONTHS,
        dataset(datesec=np.zeros(48), lat=VALUES**2, depth=np.ones(48), m=MONTHS.month),
    ),
    "year by month": (
        MONTHS,
        xr.Dataset({"pdo": (("year", "month"), VALUES.reshape(4, 12))}, {"year": range(1998, 2002)}),
    ),
}


@pytest.mark.parametrize("name", LAYOUTS)
def test_a_layout_gives_its_values_at_their_times(read, name):
    times, content = LAYOUTS[name]
    assert_is(read(content)[0], times)


@pytest.mark.parametrize(
    ("name", "words"),
    [
        (
            "a point",
            "--column chooses another.\nPassed over others, because 'zlev' is constant, 'latitude' is a position",
        ),
        ("start and end", "Took 'column 1' for the date; --time"),
        ("start and end, written", "not 'column 2'; --time"),
        ("DJ", "second month: 'DJ' is month 1"),
        ("JANFEB first down a column", "'JANFEB' is month 2; --shift-months"),
        ("year and week", "ISO weeks"),
        ("regions", "Took 'Nino34 SSTA' of the file's series (1 'Nino1+2 SST', 2 'Nino1+2 SSTA',"),
        ("short years", "begin in 1998; --first-year"),
        ("labelled numbers", "line 5, 8, 11 for part of the title"),
        ("year**", "'1998**' on line 2"),
        ("YYYYMM beside a counter", "Took 'date' for the time, not 'time'; --time"),
    ],
)
def test_a_choice_is_told(read, name, words):
    assert words in read(LAYOUTS[name][1])[1]


def test_a_plain_file_needs_no_notes(read):
    assert read("year,month,soi\n" + rows("{t:%Y,%m},{v}"))[1] == ""


def test_options_choose_otherwise(read):
    assert_is(read(LAYOUTS["start and end"][1], time="2")[0], WEEKS + pd.Timedelta(days=6))
    assert_is(read(LAYOUTS["start and end, named"][1], time="to")[0], WEEKS + pd.Timedelta(days=6))
    assert_is(read(dataset(valid=MONTHS.shift(3)), time="valid")[0], MONTHS.shift(3))
    assert_is(read(LAYOUTS["short years"][1], first_year=1898)[0], MONTHS.shift(-1200))
    assert_is(read(rows("{t:%b-%y},{v}"), first_year=1898)[0], MONTHS.shift(-1200))
    assert_allclose(read(LAYOUTS["regions"][1], column="nino4 sst")[0].values, 28)
    assert_allclose(read(LAYOUTS["a point"][1], column="zlev")[0].values, 0)


def test_an_anomaly_answers_to_each_of_its_names(read):
    assert read(LAYOUTS["regions"][1], column="Niño 4 anomaly")[0].name == "Nino4 SSTA"


def test_a_doubtful_reading_is_told(read):
    assert "'depth' is constant" in read("time,depth,sst\n" + rows("{t:%F},5,NaN"))[1]
    assert "plain numbers, not dates; --time" in read(dataset(time=np.arange(48)))[1]
    assert "Found no times" in read(xr.Dataset({"soi": ("n", VALUES)}))[1]
    assert "Sorted the rows" in read("".join(sorted(rows("{t:%b %Y},{v}").splitlines(keepends=True))))[1]


def test_the_times_beside_a_field_are_no_series(read):
    field = dataset(yyyymm=YYYYMM).assign(soi=(("time", "lat", "lon"), np.ones((48, 2, 2))))
    with pytest.raises(InputError, match="ninocast index"):
        read(field)


def test_years_since_1900_take_a_first_year(read):
    text = by_year(NAMES, [98, 99, 100, 101])
    assert "--first-year" in read(text)[1]
    assert_is(read(text, first_year=1998)[0], MONTHS)


def test_the_heading_is_told_from_units_and_titles(read):
    assert read(LAYOUTS["buoy"][1])[0].name == "WTMP"
    assert read("Release,v2\ndate,soi\n" + rows("{t:%F},{v}"))[0].name == "soi"


def test_what_the_file_cannot_settle_is_asked(read):
    water_years = by_year(NAMES[9:] + NAMES[:9])
    with pytest.raises(InputError, match="Give --first-year 1997 or --first-year 1998"):
        read(water_years)
    assert_is(read(water_years, first_year=1997)[0], MONTHS.shift(-3))
    with pytest.raises(InputError, match="only column of numbers holds dates"):
        read(rows("{t:%Y%m%d},{e:%Y%m%d},", WEEKS))
    with pytest.raises(InputError, match="the earliest year ends in 98"):
        read(LAYOUTS["short years"][1], first_year=1900)
    with pytest.raises(InputError, match=r"no column looks like a series.*--column"):
        read("time,lat,lon\n" + rows("{t:%F},{v},{w}"))
    with pytest.raises(InputError, match="no column looks like a series"):
        read("time,depth,sst\n" + rows("{t:%F},5,-999"))


def test_the_years_of_a_model_run_get_no_century(read):
    series, notes = read(by_year(NAMES, [1, 2, 3, 4]))
    assert series.timeline.labels(np.array([0, 48])) == ["0001-01", "0005-01"]
    assert "--first-year" in notes


def test_measurements_that_resemble_times_are_kept(read):
    methane = (1790 + np.arange(48) * 0.4 + VALUES / 20).round(1)
    for values in (methane, VALUES.clip(min=0), np.abs(VALUES).round() + 1):
        assert_is(read(rows("{t:%Y %m} {v} {w}", values=values))[0], MONTHS, values)


def test_tables_under_titles_with_numbers(read):
    text = "200 MB WINDS\n ORIGINAL DATA\n" + by_year(NAMES, range(1997, 2001), values=VALUES + 9)
    text += "\n200 MB WINDS\n ANOMALY\n" + by_year(NAMES)
    assert_is(read(text)[0], MONTHS)
    assert_is(read(text, column="original")[0], MONTHS.shift(-12), VALUES + 9)


@pytest.mark.parametrize("lost", [np.nan, 1.5])
@pytest.mark.parametrize(
    ("kind", "fill", "declared"),
    [("f8", np.nan, True), ("i4", -1, True), ("f4", None, False), ("i4", None, False), ("f8", -9999, False)],
)
def test_steps_without_a_time_are_gaps(read, tmp_path, kind, fill, declared, lost):
    gaps = np.isin(np.arange(48), (5, 6, 30))
    with netCDF4.Dataset(tmp_path / "series.txt", "w") as file:
        file.createDimension("time", 48)
        time = file.createVariable("time", kind, "time", fill_value=fill if declared else None)
        time.units = "days since 1999-12-10"
        time[:] = np.where(gaps, netCDF4.default_fillvals[kind] if fill is None else fill, np.arange(48))
        file.createVariable("rmm", "f8", "time")[:] = np.where(gaps, lost, VALUES)
    series, notes = read(None)
    assert_is(series, DAYS, np.where(gaps, np.nan, VALUES))
    assert ("Left out 3 values" in notes) == (lost == 1.5)


@pytest.mark.parametrize("fill", [0, -1, -999, 999999])
def test_undeclared_fill_values_in_any_kind_of_time(read, fill):
    gap = np.arange(48) == 5
    days = (MONTHS - pd.Timestamp("1900")).days
    for content in (
        dataset(time=(np.where(gap, fill, days), {"units": "days since 1900-01-01"})),
        dataset(time=np.arange(48), date=np.where(gap, fill, YYYYMM)),
        dataset(time=np.arange(48), year=np.where(gap, fill, MONTHS.year), month=MONTHS.month),
        dataset(time=np.arange(48), year=MONTHS.year, month=np.where(gap, -999, MONTHS.month)),
        rows("{t:%Y%m} {v}").replace("199806", str(fill)),
    ):
        assert_is(read(content)[0], MONTHS, np.where(gap, np.nan, VALUES))


@pytest.mark.parametrize(
    ("form", "fill"), [("%F", "NaT"), ("%F", ""), ("%F", "0000-00-00"), ("%Y%m%d", "-9999"), ("%Y%m%d", "NaN")]
)
def test_a_row_without_a_time_is_a_gap(read, form, fill):
    series, notes = read("date,soi\n" + rows(f"{{t:{form}}},{{v}}", DAYS).replace(DAYS[5].strftime(form), fill))
    assert_is(series, DAYS, np.where(np.arange(48) == 5, np.nan, VALUES))
    assert "no time, the first on line 7" in notes


def test_means_stamped_at_their_end(read):
    edges = np.cumsum([0, *[31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31] * 4])
    late = dataset(time=(edges[1:], {"units": "days since 1998-01-01", "calendar": "NO_LEAP"}))
    assert "--shift-months -1" in read(late)[1]
    assert_is(read(late, shift_months=-1)[0], MONTHS)
    hours = 24 * (365 + np.column_stack([edges[:-1], edges[1:]]))
    assert_is(read(late.assign(time_bound=(("time", "d2"), hours, {"units": "hours since 1997-01-01"})))[0], MONTHS)


LONG_TIMES = pd.date_range("1990", periods=9000, freq="h")
LONG_VALUES = np.random.default_rng(1).normal(size=9000).round(3)
LONG = [f"{t},{v}\n" for t, v in zip(LONG_TIMES.astype(str), LONG_VALUES, strict=True)]


@pytest.mark.parametrize(
    "content",
    [
        "time,value\n" + "".join(LONG),
        "time,value\n" + "".join(LONG[::-1]),
        gzip.compress("".join(LONG).encode("utf-16")),
        "".join(LONG) + "".join(f"{t},-999\n" for t in pd.date_range("1992", periods=600, freq="h")),
        xr.Dataset({"x": ("time", LONG_VALUES[::-1])}, {"time": LONG_TIMES[::-1]}),
    ],
    ids=["oldest first", "newest first", "packed", "missing at the end", "netcdf"],
)
def test_a_long_file_is_read_at_its_newest_end(read, content):
    series, notes = read(content, latest=300)
    count = len(series.values)
    assert 300 <= count < 1500
    assert_is(series, LONG_TIMES[-count:], LONG_VALUES[-count:])
    assert f"Left out the oldest {9000 - count:,} rows" in notes


def test_a_long_undated_file_keeps_its_row_numbers(read):
    series, _ = read("x\n" + "".join(f"{v}\n\n" for v in LONG_VALUES), latest=300)
    assert_allclose(series.values, LONG_VALUES[-400:])
    assert series.timeline.labels(np.array([400])) == ["9001"]


def test_a_long_file_out_of_order_is_read_whole(read):
    assert_is(read("".join(LONG[3000:] + LONG[:3000]), latest=300)[0], LONG_TIMES, LONG_VALUES)


def test_a_fault_at_the_end_of_a_long_file_names_its_line(read):
    with pytest.raises(InputError, match="line 8991: 'x1' is not a number"):
        read("".join([*LONG[:8990], f"{LONG_TIMES[8990]},x1\n", *LONG[8991:]]), latest=300)


def test_a_file_over_a_limit_is_refused(read, tmp_path, monkeypatch, capsys):
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(textfile.MOST_BYTES + 1)
    assert main(["series", str(tmp_path / "huge.csv")]) == 2
    assert "limit of 1 GB" in capsys.readouterr().err
    monkeypatch.setattr(textfile, "MOST_PARSED_ROWS", 8000)
    with pytest.raises(InputError, match=r"8,000 rows.*Sort the rows"):
        read("".join(LONG[3000:] + LONG[:3000]), latest=300)
    monkeypatch.setattr(netcdf, "MOST_STEPS", 40)
    with pytest.raises(InputError, match="limit of 40 steps"):
        read(dataset())


@pytest.mark.parametrize("heading", ["\t1\t2\t3", "1\t2\t3", "T\t1\t2\t3", "\t0\t1\t2", "\t61052\t61043\t61099"])
@pytest.mark.parametrize("stamp", ["{t:%Y}-06-01/09-30", "{t:%Y}-06/09", "{t:%Y}"])
def test_numbered_headings_are_no_data(read, heading, stamp):
    tags = "xmlns:cpt=http://iri.columbia.edu/CPT/v10/\ncpt:field=scores, cpt:nrow=48, cpt:ncol=3, cpt:row=T\n"
    places = "cpt:X\t2.1\t5.3\t7.5\ncpt:Y\t13.5\t14.9\t13.8\n"
    lines = [f"{stamp.format(t=t)}\t{v:.2f}\t{v + 1:.2f}\t{-v:.2f}\n" for t, v in zip(YEARS, VALUES, strict=True)]
    for between in ("", places):
        series, _ = read(tags + heading + "\n" + between + "".join(lines))
        assert_allclose(series.values, VALUES)
