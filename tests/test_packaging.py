"""Build and install as users do, and run the result away from the checkout."""

import json
import os
import shutil
import subprocess
import sys
import tarfile
import zipfile

import pytest

from tests.support import CSRC, ROOT, need_tools

PIP = [sys.executable, "-m", "pip", "install", "--no-deps", "--no-build-isolation", "--target"]
MADE = shutil.ignore_patterns(".*", "*.so", "*.pyd", "*.egg-info", "__pycache__", "build", "dist")


def run(*command, cwd, **environment):
    done = subprocess.run(
        command, cwd=cwd, env=os.environ | environment, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def checkout(tmp_path_factory):
    return shutil.copytree(ROOT, tmp_path_factory.mktemp("clean") / "pytracker", ignore=MADE)


@pytest.fixture(scope="module")
def dist(checkout, tmp_path_factory):
    """`python -m build` meets our build.py first. It makes the sdist, and from that the wheel."""
    folder = tmp_path_factory.mktemp("dist")
    run(sys.executable, "-m", "build", "--no-isolation", "-o", folder, cwd=checkout)
    return folder


def assert_it_works(site, home):
    def python(*words):
        return run(sys.executable, *words, cwd=home, PYTHONPATH=str(site))

    assert python("-c", "import pytracker; print(pytracker.__file__)").startswith(str(site))
    script = site / "bin" / "pytracker"
    assert json.loads(python(script, "demo", "--json", "-o", "."))["final_error"]["tracker"] < 1e-8
    assert python(script, "track", "ranges.csv", "--anchors", "anchors.csv").count("\n") == 2401
    python(script, "export", "--anchors", "anchors.csv", "-o", "c")
    assert (home / "c" / "pt_search.c").read_bytes() == (CSRC / "pt_search.c").read_bytes()


def test_both_archives_carry_the_c_sources(dist):
    sources = {path.relative_to(ROOT).as_posix() for path in CSRC.rglob("*") if path.is_file()}
    (sdist,), (wheel,) = dist.glob("*.tar.gz"), dist.glob("pytracker_toa-*-cp311-abi3-*.whl")
    with tarfile.open(sdist) as archive:
        assert sources | {"build.py"} <= {name.partition("/")[2] for name in archive.getnames()}
    with zipfile.ZipFile(wheel) as archive:
        names = set(archive.namelist())
    assert {f"pytracker/{name}" for name in sources | {"py.typed"}} <= names
    assert {name.split("/")[0].split("-")[0] for name in names} == {"pytracker", "pytracker_toa"}


def test_the_wheel_works_away_from_the_checkout(dist, tmp_path):
    run(*PIP, tmp_path / "site", *dist.glob("*.whl"), cwd=tmp_path)
    assert_it_works(tmp_path / "site", tmp_path)


def test_an_install_from_a_git_url_works(checkout, tmp_path):
    need_tools("git")
    shutil.copy(ROOT / ".gitignore", checkout)
    git = ["git", "-c", "user.name=test", "-c", "user.email=", "-c", "commit.gpgsign=false"]
    for words in (["init"], ["add", "."], ["commit", "-m", "All"]):
        run(*git, *words, cwd=checkout)
    run(*PIP, tmp_path / "site", f"git+{checkout.as_uri()}", cwd=tmp_path)
    assert_it_works(tmp_path / "site", tmp_path)
