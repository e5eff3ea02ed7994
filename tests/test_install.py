"""The message for a platform that cannot work, and the lists of dependencies."""

import platform
import re
import shutil
import tomllib

import check_platform
import pytest
import yaml

from pipeline.config.load import WORKFLOW


@pytest.mark.parametrize(
    ("system", "machine", "release", "python", "fault"),
    [
        ("Linux", "x86_64", "2.28", "3.11.0", None),
        ("Linux", "aarch64", "2.41", "3.13.2", None),
        ("Darwin", "arm64", "14.0", "3.12.1", None),
        ("Darwin", "arm64", "26", "3.12.1", None),
        ("Linux", "x86_64", "2.17", "3.11.0", "not x86_64 with glibc 2.17.*conda"),
        ("Linux", "x86_64", "", "3.11.0", "another C library.*conda"),
        ("Linux", "ppc64le", "2.28", "3.11.0", "not ppc64le.*conda"),
        ("Darwin", "arm64", "13.6.1", "3.12.1", "not macOS 13.6.1.*conda"),
        ("Darwin", "x86_64", "15.1", "3.12.1", "on x86_64.*conda"),
        ("Windows", "AMD64", "", "3.12.1", "WSL"),
        ("Linux", "x86_64", "2.28", "3.9.18", "not 3.9.18.*conda"),
        ("Linux", "x86_64", "2.28", "3.14.0", "not 3.14.0.*conda"),
        ("Linux", "x86_64", "2.28", "3.15.0rc1", "not 3.15.0rc1.*conda"),
    ],
)
def test_platforms(monkeypatch, system, machine, release, python, fault):
    answers = {"system": system, "machine": machine, "python_version": python, "mac_ver": (release,)}
    for name, answer in (answers | {"libc_ver": (release and "glibc", release)}).items():
        monkeypatch.setattr(platform, name, lambda answer=answer: answer)
    monkeypatch.setattr(shutil, "which", lambda _: None)
    assert re.fullmatch(f".*{fault}.*" if fault else "", check_platform.message())


def test_conda_lists_each_requirement_once_with_the_same_bounds():
    required = tomllib.loads((WORKFLOW / "pyproject.toml").read_text("utf-8"))["project"]["dependencies"]
    environment = yaml.safe_load((WORKFLOW / "environment.yml").read_text("utf-8"))
    _python, *conda, _pip, from_pip = environment["dependencies"]
    listed = [re.sub(r"^python-|-(core|base)\b", "", each) for each in conda + from_pip["pip"]]
    assert sorted(listed) == sorted([*required, "--editable ."])
    assert environment["channels"] == ["conda-forge", "nodefaults"]
    assert any(re.fullmatch(r"snakemake\[reports\]>=[\d.]+,<10", each) for each in from_pip["pip"])
