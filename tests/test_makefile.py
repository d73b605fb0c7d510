"""Setting up with make. A stand-in for Python logs its calls, so nothing is installed."""

import re
import shutil
import subprocess
from pathlib import Path

import pytest

pytestmark = pytest.mark.skipif(not shutil.which("make"), reason="make is not on PATH")

STAND_IN = """#!/bin/sh
case "$1 $2" in
  -c*) exit {too_old} ;;
  --version*) echo Python {version} ;;
  "-m venv") rm -rf .venv; mkdir -p .venv/bin; cp "$0" .venv/bin/python; touch .venv/bin/pip ;;
  "-m pip") echo "$@" >> installs; case "$*" in *--constraint*) test ! -e no-wheels ;; esac ;;
esac
"""


@pytest.fixture
def make(tmp_path):
    shutil.copy(Path(__file__).parents[1] / "Makefile", tmp_path)
    (tmp_path / "figures").mkdir()
    for name in ("pyproject.toml", "figures/versions.txt", "installs"):
        (tmp_path / name).touch()
    for name, version, too_old in (("old", "3.9.1", 1), ("new", "3.12.0", 0)):
        (tmp_path / name).write_text(STAND_IN.format(version=version, too_old=too_old))
        (tmp_path / name).chmod(0o755)

    def make(*arguments):
        command = ["env", "-u", "MAKEFLAGS", "-u", "PINS", "make", ".venv/base", *arguments]
        run = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
        return run.stderr, (tmp_path / "installs").read_text().splitlines()

    return make


def test_an_old_python_is_named_and_a_later_one_mends_its_venv(make, tmp_path):
    message, installs = make("PYTHON=./old")
    assert "needs Python 3.11 or later, but ./old is Python 3.9.1" in message
    assert not installs and not (tmp_path / ".venv").exists()
    subprocess.run(["./old", "-m", "venv"], cwd=tmp_path, check=True)
    assert len(make("PYTHON=./new")[1]) == 1
    assert "3.12" in (tmp_path / ".venv/bin/python").read_text()


def test_a_change_of_pins_installs_again(make):
    for pins in ([], [], ["PINS="], ["PINS="], []):
        _, installs = make("PYTHON=./new", *pins)
    assert ["--constraint" in line for line in installs] == [True, False, True]
    assert "--upgrade" in installs[1]


def test_pins_without_wheels_give_way_to_the_newest_and_nothing_is_compiled(make, tmp_path):
    (tmp_path / "no-wheels").touch()
    message, installs = make("PYTHON=./new")
    assert "taking the newest" in message
    assert ["--constraint" in line for line in installs] == [True, False]
    assert all("--only-binary :all:" in line for line in installs)
    assert (tmp_path / ".venv/base").exists()


def test_an_install_says_so_and_help_explains_every_target(make, tmp_path):
    def printed(*arguments):
        return subprocess.check_output(["make", *arguments], cwd=tmp_path, text=True)

    explained = dict(re.findall(r"^([a-z0-9-]+) +([A-Z].*)", printed("help"), re.M))
    (targets,) = re.findall(r"\.PHONY:(.*)", (tmp_path / "Makefile").read_text())
    assert set(explained) == set(targets.split()) - {"always"}
    assert not (tmp_path / ".venv").exists()
    assert "Installing packages" in printed(".venv/base", "PYTHON=./new")
    assert "figures fig1 fig2 fig3 fig4" in printed("--dry-run")
