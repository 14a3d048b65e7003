"""Dependencies point one way, and the public names are the promised ones."""

import ast
import importlib
import re

import pytest

from tests.support import ROOT

BOTTOM = {"values"}
CORE = BOTTOM | {"design", "reference", "trackers", "logs"}
MODEL = BOTTOM | {"numerics", "trackers", "estimation", "diagnosis"}
DESK = CORE | MODEL | {"simulate", "tuning", "tracking"}
MAY_IMPORT = {
    "values": set(),
    "design": BOTTOM,
    "reference": BOTTOM,
    "trackers": BOTTOM | {"design"},
    "logs": BOTTOM | {"numerics", "diagnosis"},
    "simulate": CORE,
    "numerics": BOTTOM,
    "estimation": BOTTOM | {"numerics", "trackers"},
    "diagnosis": BOTTOM | {"numerics"},
    "tuning": MODEL,
    "surveying": MODEL | {"tuning"},
    "tracking": CORE | MODEL | {"tuning", "live"},
    "live": CORE | {"numerics", "diagnosis"},
    "experiments": DESK,
    "firmware": CORE | {"simulate", "numerics"},
    "plot": DESK | {"surveying", "experiments"},
    "cli": DESK | {"surveying", "live", "experiments", "firmware", "plot"},
}
PUBLIC = ["pytracker"] + [
    f"pytracker.{name}" for name in ("design", "simulate", "firmware", "plot", "reference")
]


def imports(package):
    for path in (ROOT / "pytracker" / package).rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom):
                yield from (f"{node.module}.{alias.name}" for alias in node.names)
            elif isinstance(node, ast.Import):
                yield from (alias.name for alias in node.names)


@pytest.mark.parametrize(
    "folder", sorted(ROOT.glob("pytracker/*/__init__.py")), ids=lambda path: path.parent.name
)
def test_a_package_imports_only_from_below(folder):
    package = folder.parent.name
    ours = [name for name in imports(package) if re.match(r"pytracker\.[a-z]", name)]
    assert {name.split(".")[1] for name in ours} <= MAY_IMPORT[package] | {package}
    assert package == "trackers" or not [name for name in ours if ".native" in name]


@pytest.mark.parametrize("module", PUBLIC)
def test_the_api_page_lists_exactly_the_public_names(module):
    page = (ROOT / "docs" / "api.md").read_text(encoding="utf-8")
    section = page.split(f"\n## `{module}`\n")[1].split("\n## ")[0]
    first_cells = " ".join(re.findall(r"^\| (`.*?) \|", section, re.MULTILINE))
    listed = set(re.findall(r"(?:^| )`(\w+)", first_cells))
    imported = importlib.import_module(module)
    assert listed == set(imported.__all__)
    assert all(getattr(imported, name).__doc__ for name in listed)
