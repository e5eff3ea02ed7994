import gzip
import io
import zipfile

import eccodes
import netCDF4
import numpy as np
import pytest

from pipeline.errors import InputError
from pipeline.sources.integrity import check_whole

NETCDF3 = ["NETCDF3_CLASSIC", "NETCDF3_64BIT_OFFSET", "NETCDF3_64BIT_DATA"]


def write(path, form, n_growing):
    """A file whose last byte is a value's, with record sizes that are not multiples of four."""
    with netCDF4.Dataset(path, "w", format=form) as file:
        file.title = "odd"
        file.createDimension("time", None)
        file.createDimension("x", 3)
        file.createVariable("scalar", "i2")[:] = 1
        file.createVariable("x", "f8", "x")[:] = [1, 2, 3]
        file["x"].valid_range = np.array([0, 5, 9], "i2")
        for number, kind in enumerate(["i2", "f4"][:n_growing]):
            file.createVariable(f"v{number}", kind, ("time", "x"))[:] = np.ones((4, 3))
    return path.read_bytes()


def grib(edition):
    message = eccodes.codes_grib_new_from_samples(f"regular_ll_sfc_grib{edition}")
    try:
        return eccodes.codes_get_message(message)
    finally:
        eccodes.codes_release(message)


def assert_every_cut_is_caught(path, data, lengths):
    for length in lengths:
        path.write_bytes(data[:length])
        with pytest.raises(InputError, match=f"{path.name} is truncated.*again"):
            check_whole(path)


@pytest.mark.parametrize("n_growing", [0, 1, 2])
@pytest.mark.parametrize("form", NETCDF3)
def test_netcdf3_is_whole_only_with_its_last_value(tmp_path, form, n_growing):
    path = tmp_path / "a.nc"
    data = write(path, form, n_growing)
    check_whole(path)
    assert_every_cut_is_caught(path, data, range(len(data) - 1, 3, -7))


def test_streamed_netcdf3_passes(tmp_path):
    path = tmp_path / "a.nc"
    data = write(path, NETCDF3[0], 2)
    path.write_bytes(data[:4] + b"\xff" * 4 + data[8:])
    check_whole(path)
    assert_every_cut_is_caught(path, path.read_bytes(), [60])


@pytest.mark.parametrize("form", ["NETCDF4", "NETCDF4_CLASSIC"])
def test_cut_hdf5(tmp_path, form):
    path = tmp_path / "a.nc"
    data = write(path, form, 2)
    check_whole(path)
    assert_every_cut_is_caught(path, data, [8, 20, len(data) // 2, len(data) - 1])


def test_oldest_hdf5_superblock_after_a_user_block(tmp_path):
    addresses = b"".join(address.to_bytes(8, "little") for address in (512, 2**64 - 1, 900))
    data = (bytes(512) + b"\x89HDF\r\n\x1a\n" + bytes([0, 0, 0, 0, 0, 8, 8]) + bytes(9) + addresses).ljust(900)
    (path := tmp_path / "a.nc").write_bytes(data)
    check_whole(path)
    assert_every_cut_is_caught(path, data, [899])


@pytest.mark.parametrize("edition", [1, 2])
def test_grib_with_a_heading_and_padding(tmp_path, edition):
    message = grib(edition)
    first = b"HTXA50 KWBC GRIB bulletin\r\r\n" + message + bytes(12)
    (path := tmp_path / "a.grb").write_bytes(first + message + bytes(5))
    check_whole(path)
    assert_every_cut_is_caught(path, first + message, range(len(first) + 4, len(first + message), 9))
    assert_every_cut_is_caught(path, message * 2, [len(message) + 2, 2 * len(message) - 1])
    path.write_bytes(message[:60] + message)
    with pytest.raises(InputError, match="damaged"):
        check_whole(path)


def zipped():
    with zipfile.ZipFile(buffer := io.BytesIO(), "w") as archive:
        archive.writestr("data.grib", grib(2))
    return buffer.getvalue()


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"", "is empty"),
        (b"\xef\xbb\xbf\n<!DOCTYPE html><title>No such GRIB file</title>", "web page"),
        (b'{"error": "forbidden"}', "error message"),
        (b"404: Not Found", "is text"),
        (b"version https://git-lfs.github.com/spec/v1\n", "git lfs pull"),
        (gzip.compress(b"CDF\x01"), "gzip archive"),
        (zipped(), "ZIP archive"),
        (bytes(5000), "is not a NetCDF or GRIB"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_other_things_saved_as_netcdf(tmp_path, data, cause):
    (path := tmp_path / "sst.nc").write_bytes(data)
    with pytest.raises(InputError, match=f"sst.nc .*{cause}"):
        check_whole(path)


def test_a_directory_passes_and_a_missing_file_does_not(tmp_path):
    check_whole(tmp_path)
    with pytest.raises(InputError, match=r"gone\.nc cannot be read"):
        check_whole(tmp_path / "gone.nc")


def test_published_files(shared, tmp_path):
    for folder in {path.parent for path in shared.glob("as-published/*/*.nc")}:
        path = min(folder.glob("*.nc"))
        check_whole(path)
        assert_every_cut_is_caught(tmp_path / "cut.nc", path.read_bytes(), [-4])
