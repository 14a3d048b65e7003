"""Write logs, surveys, paths and odometry as CSV, or all of them as a simulated recording."""

from __future__ import annotations

import contextlib
import csv
import warnings
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from pytracker.logs.site.survey_file import read_survey
from pytracker.logs.writing.output import PathLike, replacing, replacing_in
from pytracker.values import checks
from pytracker.values.checks import Floats
from pytracker.values.errors import InputError, warn
from pytracker.values.geodesy import GEODETIC_AXES
from pytracker.values.log import VALUE_TITLES, Log, Trajectory
from pytracker.values.odometry import Odometry
from pytracker.values.survey import Survey

MARK = "simulated.txt"
NOTICE = "pytracker simulated the recording in this folder, and may overwrite it.\n"


def inert(name: str) -> str:
    """A name that a spreadsheet will not run as a formula. `name_key` sees through the mark."""
    return f"'{name}" if name.lstrip().startswith(("=", "+", "-", "@", "# ", "//", "`")) else name


def _write(path: PathLike, header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    with replacing(path) as scratch, scratch.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(header)
        writer.writerows(rows)


def survey_columns(survey: Survey) -> tuple[Sequence[str], Floats]:
    """The titles and values of the anchors' coordinates: in degrees, if they were given so."""
    if survey.geodetic is None:
        return "xyz"[: survey.dims], survey.positions
    return GEODETIC_AXES[: survey.dims], survey.geodetic.to_degrees(survey.positions)


def write_survey(path: PathLike, survey: Survey) -> None:
    """Write anchor,x,y[,z]; or anchor,longitude,latitude[,altitude], if it was in degrees."""
    checks.instance("survey", survey, Survey)
    titles, points = survey_columns(survey)
    rows = zip(map(inert, survey.names), *points.T.tolist(), strict=True)
    _write(path, ["anchor", *titles], rows)


def write_truth(path: PathLike, truth: Trajectory) -> None:
    """Write time,x,y[,z]."""
    checks.instance("truth", truth, Trajectory)
    rows = np.column_stack([truth.time, truth.position])
    _write(path, ["time", *"xyz"[: truth.position.shape[1]]], rows.tolist())


def write_odometry(path: PathLike, odometry: Odometry) -> None:
    """Write time,forward,turn."""
    checks.instance("odometry", odometry, Odometry)
    rows = np.column_stack([odometry.time, odometry.forward, odometry.turn])
    _write(path, ["time", "forward", "turn"], rows.tolist())


def write_log(path: PathLike, log: Log) -> None:
    """Write one measurement a row, as `read_log` takes it."""
    checks.instance("log", log, Log)
    names = np.array([inert(name) for name in log.survey.names], object)
    columns: dict[str, Any] = {"time": log.time, "anchor": names[log.anchor]}
    if log.reference is not None:
        columns["reference"] = names[log.reference]
    columns[VALUE_TITLES[log.kind]] = log.value
    if log.weight is not None:
        columns["weight"] = log.weight
    rows = zip(*(column.tolist() for column in columns.values()), strict=True)
    _write(path, list(columns), rows)


def write_surveyed(path: PathLike, survey: Survey, sigma: Floats) -> None:
    """Write the anchors, and then sigma_x,sigma_y[,sigma_z], to a tenth of a millimetre."""
    titles, points = survey_columns(survey)
    table = np.hstack([points, np.maximum(sigma, 1e-4)])
    digits = [4 if survey.geodetic is None else 10] * 2 + [4] * (table.shape[1] - 2)
    with replacing(path) as scratch, scratch.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(["anchor", *titles, *(f"sigma_{axis}" for axis in "xyz"[: survey.dims])])
        for name, row in zip(survey.names, table, strict=True):
            cells = (f"{value:z.{places}f}" for value, places in zip(row, digits, strict=True))
            writer.writerow([inert(name), *cells])


def _holds(path: Path, survey: Survey) -> bool:
    """Whether the file is that survey already."""
    with contextlib.suppress(InputError), warnings.catch_warnings(action="ignore"):
        found = read_survey(path)
        return found.names == survey.names and np.array_equal(found.positions, survey.positions)
    return False


def simulated_files(folder: PathLike, survey: Survey, wheels: bool) -> list[Path]:
    """The files that `write_simulated` would write."""
    surveyed = _holds(Path(folder, "anchors.csv"), survey)
    names = ["ranges.csv", "truth.csv", *([] if surveyed else ["anchors.csv"]), MARK]
    return [Path(folder, name) for name in names + ["odometry.csv"] * wheels]


def write_simulated(
    folder: PathLike, log: Log, truth: Trajectory, odometry: Odometry | None = None
) -> None:
    """Write anchors.csv, ranges.csv, truth.csv and any odometry.csv: all of them, or none."""
    names = [path.name for path in simulated_files(folder, log.survey, odometry is not None)]
    with replacing_in(folder, names, MARK, "a simulation") as scratch:
        write_log(scratch["ranges.csv"], log)
        write_truth(scratch["truth.csv"], truth)
        if odometry is not None:
            write_odometry(scratch["odometry.csv"], odometry)
        if "anchors.csv" in names:
            write_survey(scratch["anchors.csv"], log.survey)
        scratch[MARK].write_text(NOTICE, encoding="ascii")
    if odometry is None and (old := Path(folder, "odometry.csv")).exists():
        warn(f"{old}: is left from before, and may be of another path")
