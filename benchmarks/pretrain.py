"""Pretraining on one core and on two: the time that each takes, and whether the weights are the same.

    python benchmarks/pretrain.py ARCHIVE

ARCHIVE is a folder that holds a copy of the CMIP6 archive, as ``simulations.archive`` takes it. Leave the machine
otherwise idle, for about half an hour. The last line ends with one core's time divided by two cores'.
"""

import argparse
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import yaml

from pipeline.config.load import WORKFLOW
from pipeline.config.pretrained import MANIFEST


def pretrain(archive: Path, cores: int) -> tuple[float, str]:
    """Pretrain in an empty folder. Return the seconds, and the manifest, which holds every file's checksum."""
    with tempfile.TemporaryDirectory() as name:
        config = {"simulations": {"archive": str(archive.resolve())}}
        Path(name, "config.yaml").write_text(yaml.safe_dump(config), encoding="utf-8")
        words = ["--snakefile", str(WORKFLOW / "Snakefile"), "--configfile", "config.yaml", "--cores", str(cores)]
        began = time.perf_counter()
        done = subprocess.run(
            [sys.executable, "-m", "snakemake", "pretrain", *words],
            cwd=name,
            capture_output=True,
            text=True,
            check=False,
        )
        if done.returncode:
            sys.exit(f"Pretraining failed:\n{done.stderr[-2000:]}")
        return time.perf_counter() - began, Path(name, "weights", MANIFEST).read_text("utf-8")


def main() -> None:
    """Time both, and fail if their weights differ."""
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("archive", type=Path)
    archive = parser.parse_args().archive
    (two, shared), (one, alone) = (pretrain(archive, cores) for cores in (2, 1))
    if shared != alone:
        sys.exit("The weights depend on the number of cores.")
    print(f"The weights are the same. One core takes {one:.0f} s and two take {two:.0f} s, or {two / one:.2f} of that.")
    print(f"One core's time divided by two cores': {one / two:.2f}")


if __name__ == "__main__":
    main()
