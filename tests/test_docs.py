"""The manual's code runs as written, and its links lead somewhere."""

import dataclasses
import os
import re
import subprocess
import sys
import textwrap
from pathlib import Path

import pytest

import pytracker
from examples.firmware.emulate import TARGETS
from tests.support import ROOT, need_tools

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
BLOCK = re.compile(r"^ *```(\w+)\n(.*?)^ *```$", re.MULTILINE | re.DOTALL)
NOT_RUN = ("console", "text")  # installing and benchmarking; formulas and formats


def blocks(page):
    found = BLOCK.findall(page.read_text(encoding="utf-8"))
    return [(kind, textwrap.dedent(code)) for kind, code in found if kind not in NOT_RUN]


def shell(script):
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    command = ["bash", "-e", "-o", "pipefail", "-c", script]
    done = subprocess.run(command, env=os.environ | {"PATH": path}, capture_output=True, text=True)
    assert done.returncode == 0, script + done.stdout + done.stderr
    return done.stdout


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page)], ids=lambda p: p.name)
def test_the_code_runs_in_order(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for folder in ("csrc", "examples"):
        Path(folder).symlink_to(ROOT / folder)
    shell("pytracker demo -o room")
    names = {}
    for kind, code in blocks(page):
        if "emulate.py" in code:
            need_tools(*TARGETS["cortex-m4f"].tools)
        if kind == "python":
            exec(code, names)
        elif kind == "toml":
            Path("block.toml").write_text(code)
            assert pytracker.read_settings("block.toml") != pytracker.Settings()
        elif kind == "c":
            Path("main.c").write_text(code)
            assert shell("cc -Icsrc main.c csrc/*.c -lm && ./a.out").endswith("2.00 1.00\n")
        else:
            assert kind == "sh"
            shell(code.replace(" && ", "\n"))  # bash -e overlooks a failure before &&


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for name, part in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / name if name else page
        assert target.exists()
        if part:
            titles = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.MULTILINE)
            assert part in [title.lower().replace(" ", "-") for title in titles]


def test_every_setting_is_explained():
    page = (ROOT / "docs" / "tracking.md").read_text(encoding="utf-8")
    table = page.split("## Settings")[1].split("\n## ")[0]
    assert all(f"`{field.name}`" in table for field in dataclasses.fields(pytracker.Settings))
