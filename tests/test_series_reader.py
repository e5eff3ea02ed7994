import gzip

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from pipeline.errors import InputError
from pipeline.series.reading.reader import read_series
from pipeline.series.reading.source import Source

VALUES = np.random.default_rng(0).normal(0, 3, 36).round(2)
MONTHS = pd.date_range("1998-01-01", periods=36, freq="MS")
NAMES = ["JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC"]
SEASONS = ["DJF", "JFM", "FMA", "MAM", "AMJ", "MJJ", "JJA", "JAS", "ASO", "SON", "OND", "NDJ"]


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("series") / "series.csv"

    def read(content, **options):
        if isinstance(content, xr.Dataset):
            content.to_netcdf(path)
        else:
            path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_series(Source(path, **options))

    return read


def rows(form, times=MONTHS, values=VALUES):
    return "".join(
        form.format(t=t, v=v, c=str(v).replace(".", ","), i=i, n=i + 1) + "\n"
        for i, (t, v) in enumerate(zip(times, values, strict=False))
    )


def by_year(separator, values=VALUES, form="{:.2f}"):
    return "".join(
        separator.join([str(1998 + k), *map(form.format, values[12 * k : 12 * k + 12])]) + "\n" for k in range(3)
    )


def ends(series):
    """The first time, and the first of the future."""
    return series.timeline.labels(np.array([0, len(series.values)]))


CLEAN = "time,value\n" + rows("{t:%Y-%m},{v}")
DATE_FORMS = [
    *["%Y-%m-%d", "%Y/%m", "%m/%Y", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%d.%m.%y", "%m/%d/%y", "%Y%m", "%Y%m%d"],
    *["%b %Y", "%b-%y", "%y-%b", "%B %Y", "%d-%b-%Y", "%d%b%Y", "%YM%m", "%Y.%m", "%m.%Y", "%Y年%m月", "%Y-%m-15"],
    *['"%B %d, %Y"', '"%A, %d %B %Y"', "%Y-%m-%dT00:00:00Z", "%Y-%m-%d 00:00:00+01:00", "%m/%d/%Y 12:00:00 AM"],
]
MONTHLY = {
    "no header": rows("{t:%Y-%m},{v}"),
    "title and no header": "My data\n" + rows("{t:%Y-%m},{v}"),
    "a row a year, with a spare column": f"Site,Year,{','.join(NAMES)},\n"
    + "".join(f"7,{line},\n" for line in by_year(",").split()),
    "semicolons": "Datum;Wert\n" + rows("{t:%d.%m.%Y};{c}"),
    "excel's hint": "sep=;\nDatum;Wert\n" + rows("{t:%d.%m.%Y};{c}"),
    "quoted decimal commas": "date,value\n" + rows('{t:%Y-%m},"{c}"'),
    "tabs": rows("{t:%b %Y}\t{c}"),
    "spaces and decimal commas": "YR MON ANOM\n" + rows("{t.year} {t.month:3} {c}"),
    "spaces in the date": "date value\n" + rows("{t:%b %Y} {v}"),
    "title and footer": "Report 2024,\nMade on,2024-05-01\n,\n" + CLEAN + "\nTotal,12.5\nSource: us\n",
    "units under the header": CLEAN.replace("value\n", "value\n,degC\n"),
    "empty rows and columns": ",time,value,,\n" + rows(",{t:%Y-%m},{v},,\n,,,,\n"),
    "comments": "# made in 2020, by us\n# time value\n" + rows("{t:%Y-%m} {v}"),
    "repeated header": CLEAN.replace("1999-01", "time,value\n1999-01"),
    "repeated row": CLEAN + CLEAN.splitlines()[-1],
    "newest first": rows("{t:%Y-%m},{v}", MONTHS[::-1], VALUES[::-1]),
    "value first": "value,time\n" + rows("{v},{t:%Y-%m}"),
    "pandas index": ",time,sst\n" + rows("{i},{t:%Y-%m},{v}"),
    "R row names": '"time" "sst"\n' + rows('"{n}" "{t:%Y-%m}" {v}'),
    "text columns": "station,time,sst,note\n" + rows('A1,{t:%Y-%m},{v},"fine,\nthanks"'),
    "year and month": "Year,Month,Day,sst\n" + rows("{t.year},{t.month},1,{v}"),
    "bare year and month": rows("{t.year} {t.month} {v}"),
    "month and year": "Month,Year,sst\n" + rows("{t:%B},{t.year},{v}"),
    "year written once": "year,month,v\n"
    + "".join(f"{t.year if t.month == 1 else ''},{t:%b},{v}\n" for t, v in zip(MONTHS, VALUES, strict=True)),
    "german months": rows("{t:%b %Y};{c}").replace("Mar", "Mär").replace("Oct", "Okt").replace("Dec", "Dez"),
    "month ends": rows("{t:%Y-%m-%d},{v}", MONTHS + pd.offsets.MonthEnd()),
    "decimal years": rows("{t:.3f} {v}", 1998 + np.arange(36) / 12),
    "decimal mid-months": "year,v\n" + rows("{t:.2f},{v}", 1998 + np.arange(0.5, 36) / 12),
    "spreadsheet serials": "date,v\n" + rows("{t},{v}", (MONTHS - pd.Timestamp("1899-12-30")).days),
    "unix seconds": "timestamp,v\n" + rows("{t},{v}", MONTHS.as_unit("s").astype(int)),
    "typeset minus": CLEAN.replace(",-", ",−"),
    "fortran": " date Anomaly\n" + rows("{t:%Y%m}{v:14.7E}"),
    "seasons": " SEAS YR TOTAL ANOM\n"
    + "".join(f" {SEASONS[t.month - 1]} {t.year} {v + 27:.2f} {v}\n" for t, v in zip(MONTHS, VALUES, strict=True)),
    "regions": "YR MON NINO3 ANOM NINO3.4 ANOM\n" + rows("{t.year} {t.month} 25.1 0.3 26.2 {v}"),
    "a row a year": f"Year,{','.join(NAMES)},Mean\n" + by_year(",").replace("\n", ",1.0\n"),
    "numbered months": "Year;1;2;3;4;5;6;7;8;9;10;11;12\n" + by_year(";"),
    "psl": " 1998 2001\n"
    + by_year(" ")
    + "2001"
    + " -9.5" * 12
    + "\n -9.5\n Nino 3.4 from 2 sources\n 1991 2020 base\n",
    "along a line": ",".join(MONTHS.strftime("%Y-%m")) + "\n" + ",".join(map(str, VALUES)),
    "utf-16": CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "legacy": CLEAN.replace("value", "Niño °C").encode("cp1252"),
    "gzip": gzip.compress(CLEAN.encode()),
    "netcdf": xr.Dataset({"sst": (("time", "lat"), VALUES[:, None].astype("f4"))}, {"time": MONTHS}),
    "netcdf by months": xr.Dataset(
        {"sst": ("T", VALUES)}, {"T": ("T", np.arange(0.5, 36), {"units": "months since 1998-01-01"})}
    ),
    "netcdf by region": xr.Dataset(
        {"index": (("region", "time"), [0 * VALUES, VALUES])}, {"time": MONTHS, "region": ["nino3", "nino34"]}
    ),
    "netcdf 360 days": xr.Dataset(
        {"sst": ("time", VALUES)},
        {"time": ("time", np.arange(15, 1080, 30), {"units": "days since 1998-01-01", "calendar": "360_day"})},
    ),
} | {form: "date,value\n" + rows(f"{{t:{form}}},{{v}}") for form in DATE_FORMS}


@pytest.mark.parametrize("name", MONTHLY)
def test_every_spelling_reads_as_the_clean_file(read, name):
    series = read(MONTHLY[name])
    assert_allclose(series.values, VALUES)
    assert ends(series) == ["1998-01", "2001-01"]


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        (rows("{v}"), ["1", "37"]),
        ("x\n" + rows("{c}"), ["1", "37"]),
        ("Title\n\nTemperature, °C\n" + rows("{c}\n"), ["1", "37"]),
        ("y,t\n" + rows("{v:.3f},{i}"), ["0", "36"]),
        (",0\n" + rows("{i},{v}"), ["0", "36"]),
        ("x,y\n" + rows("{t:.1f},{v}", np.arange(36) / 10), ["0", "3.6"]),
        (rows("{t},{v}", range(1700, 1736)), ["1700", "1736"]),
        (rows("{t},{v}", range(1650, 2010, 10)), ["1650", "2010"]),
        (rows("{t},{v}", pd.period_range("2000Q1", periods=36, freq="Q")), ["2000-01", "2009-01"]),
        (rows("{t:%d/%m/%Y},{v}", pd.date_range("2020-01-25", periods=36)), ["2020-01-25", "2020-03-01"]),
        (rows("{t:%Y %m %d} {v}", pd.date_range("2020-01-25", periods=36)), ["2020-01-25", "2020-03-01"]),
        (rows("{t:%G-W%V},{v}", pd.date_range("2020-12-07", periods=36, freq="7D")), ["2020-12-07", "2021-08-16"]),
        (rows("{t:%F},{v}", pd.bdate_range("2021-01-01", periods=36)), ["2021-01-01", "2021-02-22"]),
        (rows("{t:%F %R} {v}", pd.date_range("2020", periods=36, freq="h")), ["2020-01-01T00:00", "2020-01-02T12:00"]),
        (rows("{t:%F,%R},{v}", pd.date_range("2020", periods=36, freq="h")), ["2020-01-01T00:00", "2020-01-02T12:00"]),
        (
            rows("{t},{v}", pd.date_range("2021-03-28", periods=36, freq="h", tz="Europe/Paris")),
            ["2021-03-27T23:00", "2021-03-29T11:00"],
        ),
        (
            xr.Dataset({"x": ("time", VALUES)}, {"time": pd.date_range("2020-01-25", periods=36)}),
            ["2020-01-25", "2020-03-01"],
        ),
        (
            xr.Dataset(
                {"x": ("time", VALUES)},
                {"time": ("time", np.arange(23, 59), {"units": "days since 2020-01-01", "calendar": "360_day"})},
            ),
            ["2020-01-24", "2020-02-30"],
        ),
        (xr.Dataset({"x": ("sample", VALUES)}), ["1", "37"]),
    ],
    ids=lambda value: value[1] if isinstance(value, list) else "",
)
def test_the_future_continues_the_times(read, content, expected):
    series = read(content)
    assert_allclose(series.values, VALUES)
    assert ends(series) == expected


@pytest.mark.parametrize("gap", ["", "NA", "#N/A", "nan", "-99.99", "-999", "9999", "1e20", "***", None])
def test_gaps_keep_their_place(read, gap):
    lines = CLEAN.splitlines()
    lines[6] = "" if gap is None else f"1998-06,{gap}"
    series = read("\n".join([*lines, f"2001-01,{gap or ''}"]))
    assert_allclose(series.values, np.where(np.arange(36) == 5, np.nan, VALUES))


def test_a_value_among_its_like_is_no_code(read):
    counts = [120, 999, 4000, -99, -150, 300]
    assert_allclose(read(rows("{v}", values=counts)).values, counts)
    assert_allclose(read("1\n2\n-99\n3\n", missing=["none"]).values, [1, 2, -99, 3])
    assert_allclose(read("1\n0\nM\n3\n", missing=["0", "M"]).values, [1, np.nan, np.nan, 3])


def test_an_unknown_code_is_pointed_out(tmp_path):
    source = Source(tmp_path / "series.csv")
    source.path.write_text(CLEAN + "2001-01,-7777\n")
    assert read_series(source).values[-1] == -7777
    assert "--missing=-7777" in source.notes[0]


def test_values_that_rise_evenly_are_no_times(read):
    assert_allclose(read("value,error\n" + rows("{n},{v}")).values, np.arange(1, 37))


def test_two_tables_with_numbers_that_run_on(read):
    header = f"YEAR {' '.join(NAMES)}\n"
    unfinished = np.append(VALUES[:27], [-999.9] * 9)
    text = "".join(
        f"PRESSURE\n  {title}\n\n{header}{by_year('', values, '{:6.1f}')}"
        for title, values in [("ANOMALY", unfinished), ("STANDARDIZED   DATA", VALUES[::-1])]
    )
    assert_allclose(read(text).values, VALUES[:27], atol=0.051)
    assert_allclose(read(text, column="standardized").values, VALUES[::-1], atol=0.051)


@pytest.mark.parametrize("column", ["NINO3 ANOM", "nino3_anom", "Niño 3 anom", "2"])
def test_a_column_by_name_or_number(read, column):
    assert_allclose(read(MONTHLY["regions"], column=column).values, 0.3)


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (["1.234,5", "2.000", "3"], [1234.5, 2000, 3]),
        (["1,234.5", "2,000", "(3)"], [1234.5, 2000, -3]),
        (["1 234,5", "1'000'000", "3 %"], [1234.5, 1e6, 3]),
        (["$1,200,000", "1.5D+02", "+.5"], [1.2e6, 150, 0.5]),
    ],
)
def test_number_spellings(read, cells, expected):
    assert_allclose(read(rows("{t:%Y-%m};{v}", values=cells)).values, expected)


TWELVE_DAYS = rows("{t:%d/%m/%Y},{v}", MONTHS[:12])
THOUSANDS = rows("{t:%Y-%m};{v}", values=["987", "1.234", "2.345"])
PAIRS = "5,25\n7,5\n3,75\n8,1\n"


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (TWELVE_DAYS, "line 2: '01/02/1998' could have the day first or the month first. Give --dates dmy"),
        (THOUSANDS, "line 2: .* could mark decimals or thousands. Give --decimal"),
        (PAIRS, "line 1: .* could be one number or two. Give --decimal"),
        ("time,value\n" + rows("{t:%Y-%m},{c}"), "line 2: this row has 3 cells"),
        (CLEAN.replace(f",{VALUES[3]}", ",about 3"), "line 5: 'about 3' is not a number"),
        ("1\n2\nthree\n4\n5\n", "line 3: 'three' is not a number"),
        (CLEAN.replace("1998-04", "1998-14"), "line 5: '1998-14' is not a date"),
        (CLEAN.replace("1998-04", "1998-O4"), "line 5: '1998-O4' is not a date"),
        (rows("{t:%Y%m},{v}").replace("199804", "199814"), "line 4: this date does not exist"),
        (CLEAN.replace("1998-04", "1998-03"), "line 5: the time 1998-03.* has another value on line 4"),
        (CLEAN.replace("1998-04", "2998-04"), "line 5: the times are not evenly spaced"),
        (MONTHLY["regions"].replace("1998 4 25.1", "1998 4"), "line 5: this row has 5 of 6 cells"),
        ("year,value\n1990,\n1991,\n1992,\n", "times but no values"),
        ("time,value\n", "no column of numbers"),
        ("", "empty"),
        (b"PK\x03\x04", "Save the sheet as CSV"),
        ("<!DOCTYPE html>\n404\n", "error page"),
        (b"CDF\x01\x00", "truncated"),
        (xr.Dataset({"sst": (("time", "lat", "lon"), np.ones((36, 2, 2)))}, {"time": MONTHS}), "ninocast index"),
    ],
    ids=lambda value: value[:25] if isinstance(value, str) else "",
)
def test_a_fault_names_its_line_and_remedy(read, content, message):
    with pytest.raises(InputError, match=f"series.csv.*{message}"):
        read(content)


@pytest.mark.parametrize("week", ["2020-W54", "2020-W99", "9999-W53", "9999-W99"])
def test_a_week_that_no_year_has_is_refused(read, week):
    text = rows("2020-W{n:02d},{v}").replace("2020-W20", week)
    with pytest.raises(InputError, match=f"line 20: '{week}' is not a date"):
        read(text)


def test_options_settle_what_is_ambiguous(read):
    assert ends(read(TWELVE_DAYS, dates="dmy")) == ["1998-01", "1999-01"]
    assert ends(read(TWELVE_DAYS, dates="mdy")) == ["1998-01-01", "1998-01-13"]
    assert_allclose(read(THOUSANDS, decimal=",").values, [987, 1234, 2345])
    assert_allclose(read(PAIRS, decimal=",").values, [5.25, 7.5, 3.75, 8.1])
    assert_allclose(read(PAIRS, decimal=".", column="2").values, [25, 5, 75, 1])
    assert_allclose(read(CLEAN.replace("1998-04", "1998-03"), undated=True).values, VALUES)
    assert read(CLEAN.replace("value", "год").encode("cp1251"), encoding="cp1251").name == "год"


@settings(max_examples=60)
@given(st.sampled_from([text for text in MONTHLY.values() if isinstance(text, str)]), st.data())
def test_a_slip_gives_a_series_or_a_message(read, text, data):
    for _ in range(data.draw(st.integers(1, 3))):
        start = data.draw(st.integers(0, len(text)))
        slip = data.draw(st.text('0123456789-.,;:/ \t\n"eJan', max_size=4))
        text = text[:start] + slip + text[start + data.draw(st.sampled_from([0, 1, 3, 9999])) :]
    try:
        series = read(text)
    except InputError as error:
        assert "series.csv" in str(error)
    else:
        assert np.isfinite(series.values[[0, -1]]).all()
        assert len(ends(series)) == 2


@pytest.mark.parametrize(
    ("name", "first", "value"),
    [
        ("RONI.ascii.txt", "1950-01", -1.19),
        ("ersst5.nino.mth.91-20.ascii", "1950-01", -1.99),
        ("nina34.data", "1950-01", 24.55),
        ("oni.ascii.txt", "1950-01", -1.53),
        ("soi", "1951-01", 2.5),
        ("sstoi.indices", "1982-01", 0.08),
        ("wwv.dat", "1980-01", 0.8121139e14),
    ],
)
def test_noaa_files_as_published(shared, name, first, value):
    series = read_series(Source(shared / "series" / name))
    assert (ends(series)[0], series.values[0]) == (first, value)
    assert np.abs(series.values - series.values.mean()).max() < 5 * series.values.std()
