"""Which edition of its product a file belongs to. Editions differ by tenths of a degree, so a join makes a step."""

import re
from collections.abc import Sequence
from pathlib import Path

from pipeline.io.field.part import Attributes, Part
from pipeline.notices import notify

UNKNOWN = "unknown"
_STATED = ("product_version", "dataset_version", "version", "version_number", "edition")
_MENTIONED = ("title", "dataset_title", "id", "source")
# As in "ERSSTv5", "ersst.v3b.185401.nc" or "Version 2.1". "v10" is a wind, and "nov20" a month.
_MENTION = re.compile(r"(?:version[ _]?|(?<!le|no)v(?!10))\d\d?(?:\.\d\d?)*(?!\d)[a-z]?(?![a-z])", re.IGNORECASE)


def edition_of(path: Path, attrs: Attributes) -> str:
    """Name a file's edition, from its global attributes or else from its name."""
    texts = {key.lower(): str(value).strip() for key, value in attrs.items()}
    stated = [texts[key] for key in _STATED if re.search(r"\d", texts.get(key, ""))]
    mentioned = _MENTION.findall(" ".join([*(texts.get(key, "") for key in _MENTIONED), path.name]))
    return next(iter(stated + mentioned), UNKNOWN)


def report_editions(parts: Sequence[Part]) -> None:
    """Warn if the parts that make one record belong to different editions."""
    firsts: dict[str, Part] = {}
    for part in parts:
        if part.edition != UNKNOWN:
            firsts.setdefault(re.sub(r"version|^v|[\s_]|\.0$", "", part.edition.lower()), part)
    if len(firsts) > 1:
        listed = " and ".join(f"{part.edition} (from {part.path})" for part in firsts.values())
        notify(
            "mixed_editions",
            f"The record joins different editions: {listed}. A step between them looks like an anomaly. "
            "Give the files of one edition.",
        )
