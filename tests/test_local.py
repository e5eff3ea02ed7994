import subprocess
import sys

import pytest

from pipeline.config.data import FieldSource
from pipeline.errors import InputError
from pipeline.sources.local import local_files

NAMES = ["a1.nc", "a2.nc", "a[1].nc", "my run [2]/b.NC", "my run [2]/c.grb", "my run [2]/c.idx", "my run [2]/._b.nc"]


@pytest.fixture(autouse=True)
def archive(tmp_path, monkeypatch):
    for name in [*NAMES, "stores/d.zarr/zarr.json", "stores/d.zarr/sst/zarr.json", "notes/README"]:
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).touch()
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("HOME", str(tmp_path))


@pytest.mark.parametrize(
    ("path", "expected"),
    [
        ("a?.nc", NAMES[:2]),
        ("a[12].nc", NAMES[:2]),
        ("a[1].nc", ["a[1].nc"]),
        (["a2.nc", "~/a?.nc"], NAMES[:2]),
        ("my run [2]", NAMES[3:5]),
        ("my run [2]/*", NAMES[3:5]),
        ("**/*.grb", [NAMES[4]]),
        ("stores/d.zarr/", ["stores/d.zarr"]),
        ("stores", ["stores/d.zarr"]),
        ("stores/**", ["stores/d.zarr"]),
    ],
)
def test_patterns(tmp_path, path, expected):
    assert local_files("sst", FieldSource(source="ersst", path=path)) == [tmp_path / name for name in expected]


@pytest.mark.parametrize("pattern", ["z*.nc", "notes", "~nobody-at-all/a.nc"])
def test_each_pattern_must_match(pattern):
    with pytest.raises(InputError, match=r"data\.slp\.path: no ") as error:
        local_files("slp", FieldSource(path=["a1.nc", pattern]))
    assert pattern in str(error.value)


def test_the_sample_is_found_without_heavy_imports():
    code = """
import sys
from pipeline.config.data import FieldSource
from pipeline.sources.local import local_files
print(*(local_files(field, FieldSource(source="sample"))[0].name for field in ("sst", "wind")))
print({"sacpy", "numpy", "requests"} & set(sys.modules))
"""
    printed = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout
    assert printed.split() == ["HadISST_sst_5x5.nc", "NCEP_wind10m_5x5.nc", "set()"]
