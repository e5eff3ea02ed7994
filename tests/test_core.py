"""CORe's inventories, and months that are missing or bad, against the loopback imitation."""

import numpy as np
import pytest
from downloads import FIELDS, assert_holds, changed, gets, state
from providers import no_network
from test_field_grib import in_one_message

from pipeline.config.download import Download
from pipeline.errors import InputError
from pipeline.sources.faults import BadFileError
from pipeline.sources.inventory import Inventory


def inventory_path(kind, month):
    return f"/core/month/{kind}/{month[:4]}/{kind}.{month}.idx"


def reword(server, kind, months, *changes):
    """Replace words in some months' inventories."""
    for month in months:
        text = server.body(path := inventory_path(kind, month))
        for old, new in changes:
            text = text.replace(old.encode(), new.encode())
        server.overrides[path] = text


MONTHS = ["200009", "200010", "200011", "200012", "200101", "200102"]
AS_IN_THE_COPY = [("PRES:mean sea level", "PRES:MSL"), ("MSLET:mean sea level", "HGT:500 mb")]


def test_only_the_named_record_is_fetched_and_another_is_another_product(site):
    fetched = site.fetch("slp")
    assert {request.status for request in gets(site.server, ".grb")} == {206}
    assert not set(site.fetch("slp", core_slp="PRES:mean sea level").files) & set(fetched.files)


def test_the_mean_is_taken_from_an_inventory_that_was_cut(site):
    path = inventory_path("pgb", "200009")
    decoy, wanted, _ = site.server.body(path).splitlines(keepends=True)
    site.server.overrides[path] = decoy.replace(b"PRES", b"MSLET").replace(b"ens mean", b"ens spread") + wanted
    assert_holds(site.fetch("slp", until="2000-09"), "slp", 1)


def test_an_unknown_name_lists_those_on_offer_and_the_config_can_name_one(site):
    reword(site.server, "pgb", MONTHS, ("MSLET", "PRMSL"), ("PRES", "TMP"))
    with pytest.raises(InputError, match=r"200009\.idx lists 0 records 'MSLET.*download\.core_slp.*'PRMSL:mean sea l"):
        site.fetch("slp")
    assert len(site.server.log) < 30
    assert_holds(site.fetch("slp", core_slp="PRMSL:mean sea level"), "slp", 6)


def test_the_likely_names_come_first_among_hundreds():
    names = [*(f"UGRD:{level} mb" for level in range(10, 1000, 5)), "U:10 m above ground"]
    inventory = Inventory("a.idx", "".join(f"{n}:{n}:d=2000010100:{name}:anl:\n" for n, name in enumerate(names)))
    with pytest.raises(BadFileError, match="such as 'U:10 m above ground', 'UGRD:1") as error:
        inventory.locate("UGRD:10 m above ground", "core_u", 2000 * 12)
    assert len(str(error.value)) < 300


def test_the_spellings_of_noaas_look_alike_copy(site):
    reword(site.server, "flx", MONTHS, ("above ground", "above gnd"))
    reword(site.server, "pgb", MONTHS, *AS_IN_THE_COPY)
    assert_holds(site.fetch("wind"), "wind", 6)
    assert_holds(site.fetch("slp"), "slp", 6, FIELDS["slp"] + 5)


def test_pressure_that_has_only_its_other_name(site):
    reword(site.server, "pgb", MONTHS, AS_IN_THE_COPY[1])
    assert_holds(site.fetch("slp"), "slp", 6, FIELDS["slp"] + 5)


@pytest.mark.parametrize(("order", "n_requests"), [("xuv", 1), ("vux", 1), ("uxv", 2)])
def test_records_that_adjoin_come_in_one_request(site, order, n_requests):
    path = inventory_path("flx", "200009")
    lines = [line.split(b":", 2) for line in site.server.body(path).splitlines(keepends=True)]
    data, starts = site.server.body(grib := path.replace(".idx", ".grb")), [int(line[1]) for line in lines]
    site.server.overrides = {path: b"", grib: b""}
    for place in map("xuv".index, order):
        site.server.overrides[path] += b"1:%d:%b" % (len(site.server.overrides[grib]), lines[place][2])
        site.server.overrides[grib] += data[starts[place] : [*starts, None][place + 1]]
    assert_holds(site.fetch("wind", until="2000-09"), "wind", 1)
    assert len(gets(site.server, ".grb")) == n_requests


def test_two_reductions_to_sea_level_are_never_spliced(site):
    site.fetch("slp", until="2001-01")
    reword(site.server, "pgb", ["200102"], *AS_IN_THE_COPY)
    fetched = site.fetch("slp")
    assert "pgb.200102.grb holds another quantity" in fetched.warning
    assert_holds(fetched, "slp", 5)


@pytest.mark.parametrize(
    ("statistic", "month", "fault"),
    [
        ("240@3 hour ave(anl),missing=0", 11, None),
        ("232@3 hour ave(anl),missing=0", 2, None),
        ("248@3 hour ave(anl),missing=1", 12, None),
        ("31@1 day ave(8@3 hour ave(anl)),missing=0", 12, None),
        ("0-1 month ave anl", 12, None),
        ("16@3 hour ave(anl),missing=0", 11, "16 samples, where the whole month has 240"),
        ("240@3 hour ave(anl),missing=0", 12, "240 samples, where the whole month has 248"),
        ("248@3 hour ave(anl),missing=100", 12, "148 samples"),
        ("2@1 day ave(8@3 hour ave(anl)),missing=0", 12, "2 samples, where the whole month has 31"),
    ],
)
def test_the_count_of_samples(statistic, month, fault):
    inventory = Inventory("a.idx", f"1:0:d=2000010100:MSLET:mean sea level:{statistic}:ens mean")
    arguments = "MSLET:mean sea level", "core_slp", 2000 * 12 + month - 1
    if fault is None:
        assert inventory.locate(*arguments) == (0, None)
    else:
        with pytest.raises(BadFileError, match=fault):
            inventory.locate(*arguments)


def test_a_mean_of_two_days_is_not_a_month(site):
    reword(site.server, "pgb", ["200102"], ("224@", "16@"))
    fetched = site.fetch("slp")
    assert "a mean of 16 samples" in fetched.warning
    assert_holds(fetched, "slp", 5)


def test_u_and_v_in_one_message_are_fetched_once(site, caplog):
    path = inventory_path("flx", "200009")
    lines = [line.split(b":", 2) for line in site.server.body(path).splitlines(keepends=True)]
    data, u, v = site.server.body(grib := path.replace(".idx", ".grb")), int(lines[1][1]), int(lines[2][1])
    site.server.overrides[grib] = data[:u] + in_one_message(data[u:v], data[v:])
    site.server.overrides[path] = b"1:0:%b2.1:%d:%b2.2:%d:%b" % (lines[0][2], u, lines[1][2], u, lines[2][2])
    assert_holds(site.fetch("wind", until="2000-10"), "wind", 2)
    assert len(gets(site.server, "200009.grb")) == 1
    assert caplog.messages == []


@pytest.mark.parametrize(
    ("ending", "fault", "cause"),
    [
        ("idx", 404, "2000-12 is missing"),
        ("idx", "empty", "pgb.200012.idx is empty"),
        ("grb", "page", "no whole record"),
        ("grb", 500, "HTTP 500"),
    ],
)
def test_a_bad_month_in_an_old_year_is_a_gap_until_it_is_mended(site, ending, fault, cause):
    site.server.publish("2002-02")
    site.server.fail(rf"200012\.{ending}", fault)
    fetched = site.fetch("slp")
    assert (len(fetched.files), [path.name for path in fetched.after_gaps]) == (17, ["pgb.200101.grb"])
    assert cause in fetched.warning
    assert "2000-09 to 2002-02, with a gap at 2000-12" in fetched.warning

    site.server.log.clear()
    assert site.fetch("slp") == fetched
    assert len(gets(site.server, "200012.idx")) == 1
    offline = site.fetch("slp", **no_network())
    assert (offline.files, offline.after_gaps) == (fetched.files, fetched.after_gaps)

    before = state(fetched)
    site.server.mend()
    mended = site.fetch("slp")
    assert (changed(before, mended), mended.warning, mended.after_gaps) == (["pgb.200012.grb"], None, ())


def test_scattered_bad_months_cost_seconds_and_the_first_may_be_one(site, pauses):
    site.server.publish("2001-08")
    site.server.fail(r"(200009|200012|200101|200104|200108)\.idx", "empty")
    fetched = site.fetch("slp", retries=Download().retries)
    assert "2000-10 to 2001-07, with a gap at 2000-12, 2001-01, 2001-04" in fetched.warning
    assert "pgb.200108.idx is empty" in fetched.warning
    assert np.max(pauses) == 2
    site.server.mend()
    assert_holds(site.fetch("slp"), "slp", 12)


def test_a_longer_gap_ends_the_record_if_it_is_recent_and_is_an_error_if_old(site):
    site.server.fail("20001[012]", 404)
    fetched = site.fetch("slp")
    assert (len(fetched.files), "2000-10 is missing" in fetched.warning) == (1, True)
    site.server.publish("2002-01")
    with pytest.raises(InputError, match=r"2000-10 is missing.*download\.since"):
        site.fetch("slp", cache=str(site.cache / "other"))
