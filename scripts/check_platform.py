"""Stop, with one line, on a Python or a platform that the pinned packages have no wheels for.

The Makefile runs this before it installs anything, so it uses only the standard library and runs on old Pythons too.
"""

import platform
import shutil
import sys

CONDA = "try conda with environment.yml (see docs/tutorial.md)"


def _numbers(version: str) -> "tuple[int, ...]":
    return tuple(int(part) for part in version.split(".")[:2] if part.isdigit())


def _python_fault() -> str:
    version = _numbers(platform.python_version())
    # For 3.14, one of Snakemake's requirements has no wheel, and pip can build it only with a C compiler.
    if (3, 11) <= version <= (3, 13) or (version == (3, 14) and shutil.which("cc")):
        return ""
    return f"Python 3.11 to 3.13, not {platform.python_version()}: run `make PYTHON=python3.13`, or {CONDA}"


def _platform_fault() -> str:
    system, machine = platform.system(), platform.machine()
    if system == "Darwin":
        release = platform.mac_ver()[0]
        if machine == "arm64" and _numbers(release) >= (14,):
            return ""
        return f"macOS 14 or later and a Python for Apple silicon, not macOS {release} on {machine}: {CONDA}"
    if system == "Linux":
        library, release = platform.libc_ver()
        if machine in ("x86_64", "aarch64") and library == "glibc" and _numbers(release) >= (2, 28):
            return ""
        found = f"glibc {release}" if library == "glibc" else "another C library"
        return f"Linux on x86-64 or ARM with glibc 2.28 or later, not {machine} with {found}: {CONDA}"
    return f"Linux or macOS, not {system}: on Windows, use WSL"


def message() -> str:
    """Say why ninocast cannot be installed here, and what to do; return nothing if it can."""
    fault = _platform_fault() or _python_fault()
    return fault and f"To install with pip, ninocast needs {fault}."


if __name__ == "__main__":
    sys.exit(message() or 0)
