"""Any character may stand in a path."""

import os

import pytest
from field_files import assert_same, read, save, truth
from runs import run_steps

from pipeline.config import layout
from pipeline.config.load import load_config, read_yaml
from pipeline.errors import InputError
from pipeline.io.netcdf import read_netcdf
from pipeline.sources.local import local_files

NAMES = ["sst {old} {", "[1] *?", 'it\'s "$x" `y` #%', "a\\b::c", "~é,\n"]


@pytest.mark.parametrize("name", NAMES)
def test_a_name_a_folder_and_a_pattern_are_found_and_read(tmp_path, name):
    (folder := tmp_path / name / name).mkdir(parents=True)
    file = save(truth(), tmp_path / "a.nc").rename(folder / f"{name}.nc")
    for relative in (f"{name}/{name}.nc", name, f"./{name}/*.nc"):
        for path in (relative, str(folder.parent / relative)):
            config = load_config({"data": {"sst": {"path": path}}}, folders=[folder.parent])
            assert local_files("sst", config.sources["sst"]) == [file]
    assert_same(read(file)["sst"], truth())
    truth().to_zarr(tmp_path / "a.zarr", consolidated=False)
    assert_same(read((tmp_path / "a.zarr").rename(folder / "a.zarr"))["sst"], truth())


def test_the_rule_reads_and_writes_in_such_a_folder(tmp_path, monkeypatch):
    (folder := tmp_path / "".join(NAMES)).mkdir()
    monkeypatch.chdir(folder)
    sst = truth(lat=truth().lat.values / 4, lon=truth().lon.values / 2 + 120)
    save(sst, tmp_path / "a.nc").rename(folder / "a.nc")
    run_steps(
        load_config({"data": {"sst": {"path": "a.nc"}}, "simulations": {"output": "new {x}"}}, folders=[folder]),
        "clean",
        field="sst",
    )
    assert_same(read_netcdf(layout.clean("sst"))["sst"], sst)


def test_a_name_that_is_not_text_is_named(tmp_path):
    save(truth(), tmp_path / "a.nc").rename(tmp_path / os.fsdecode(b"ni\xf1o.nc"))
    with pytest.raises(InputError, match=r"xf1o\.nc' is not UTF-8"):
        read(tmp_path)


@pytest.mark.parametrize("text", ["", "\ufeff\n", "# data:\n"])
def test_an_empty_config_is_named(tmp_path, caplog, text):
    (path := tmp_path / "config.yaml").write_text(text, encoding="utf-8")
    assert read_yaml(path) == {}
    assert f"{path} is empty" in caplog.text
