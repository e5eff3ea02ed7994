"""NOAA's CORe reanalysis: single records, cut by byte range from monthly GRIB2 files that hold hundreds."""

# ruff: noqa: D102 (the methods are described in Provider)

import re
from pathlib import Path

from pipeline.config.download import Download
from pipeline.sources.client import Client, file_name
from pipeline.sources.contents import Contents, grib_contents, grib_parameters
from pipeline.sources.faults import BadFileError
from pipeline.sources.inventory import Inventory
from pipeline.sources.provider import Provider
from pipeline.sources.transfer import Remote


class Core(Provider):
    """Sea-level pressure, or both components of the wind, as one GRIB2 file a month."""

    name = "NOAA NCEP (CORe)"
    start = 1950 * 12
    step = 1
    recent = 12
    workers = 4
    # By default a model can do without two months of a field (hindcast.max_lag).
    longest_gap = 2

    def __init__(self, source: str, field: str, settings: Download) -> None:
        super().__init__(source, field, settings)
        kind = "pgb" if field == "slp" else "flx"
        self.file = kind + ".{year}{month}.grb"
        self.address = "{core_url}/month/" + kind + "/{year}/" + self.file
        keys = ["core_slp"] if field == "slp" else ["core_u", "core_v"]
        self._records: dict[str, str] = {key: getattr(settings, key) for key in keys}
        self._n_messages: dict[int, int] = {}
        # The cache folder is named after the records, so that data from different records is never spliced together.
        self.folder = Path(source, re.sub(r"[^A-Za-z0-9.]+", "-", " ".join(self._records.values())))

    def remotes(self, client: Client, period: int) -> list[Remote]:
        url = self.fill(self.address, period)
        inventory_url = url.removesuffix(".grb") + ".idx"
        inventory = Inventory(file_name(inventory_url), client.get(inventory_url).decode("utf-8", "replace"))
        # Where u and v share one message they have the same span, which is fetched once.
        spans = dict(sorted({inventory.locate(record, key, period) for key, record in self._records.items()}))
        self._n_messages[period] = len(spans)
        if spans[min(spans)] == max(spans):  # The second record follows the first, so one request brings both.
            return [Remote(url, min(spans), spans[max(spans)])]
        return [Remote(url, *span) for span in spans.items()]

    def convert(self, parts: list[Path], period: int) -> bytes:
        data = b"".join(part.read_bytes() for part in parts)
        end = 0
        # The last record of an inventory runs to the file's end, which is too far if the inventory was cut.
        for _ in range(self._n_messages[period]):
            start = data.find(b"GRIB", end)  # Some writers pad their messages.
            end = start + int.from_bytes(data[start + 8 : start + 16])
            if start < 0 or not data.startswith(b"GRIB") or data[end - 4 : end] != b"7777":
                raise BadFileError(f"{self.file_name(period)} has no whole record where its inventory points")
        return data[:end]

    def read(self, path: Path, period: int) -> Contents:
        return grib_contents(path, self.file_name(period), len(self._records))

    def quantity(self, path: Path) -> str:
        return str(sorted(set(grib_parameters(path.read_bytes()))))
