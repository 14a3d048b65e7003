"""Write a folder of C that compiles alone."""

from collections.abc import Collection
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from pytracker.firmware import c_text, vector_file
from pytracker.firmware.making import MAX_STEPS, make_vectors
from pytracker.firmware.programs import PROGRAMS, program_named
from pytracker.firmware.vectors import Vectors
from pytracker.logs.writing.output import PathLike, replacing_in
from pytracker.values import checks
from pytracker.values.errors import InputError
from pytracker.values.log import Log
from pytracker.values.settings import Settings
from pytracker.values.survey import Survey, to_survey

PACKAGE = Path(__file__).resolve().parent.parent
MEASUREMENTS = 400  # in the self-test, about: some 12 KB of flash in all
# Sources that earlier releases exported. Left in the folder, they would break its build.
RETIRED = ("pt_belief.c", "pt_calls.c", "pt_estimate.c", "pt_fix.c", "pt_health.c", "pt_side.c")
MARK = "pt_selftest_vectors.h"  # shows that a folder is an export


def csrc() -> Path:
    """The C sources: inside an installed package, or beside it in a checkout."""
    return PACKAGE / "csrc" if (PACKAGE / "csrc").is_dir() else PACKAGE.parent / "csrc"


def _runs(
    source: Log | Survey, settings: Settings, most: int | None, dtype: DTypeLike, odometry: bool
) -> dict[str, Vectors]:
    """The vectors of each program, of `most` steps or fewer."""
    count = len(source.survey if isinstance(source, Log) else source)
    length, runs = most or min(max(MEASUREMENTS // count, 6), 120), {}
    for name, program in PROGRAMS.items():
        if name == "odometer" and not odometry:
            continue
        given, used, steps = program.exported(source, settings, length)
        runs[name] = make_vectors(name, given, used, steps=min(steps, most or steps), dtype=dtype)
    return runs


def _contents(
    survey: Survey, runs: dict[str, Vectors], programs: Collection[str] | None
) -> dict[str, str]:
    locator, odometry = runs["locator"], "odometer" in runs
    files = {path.name: path.read_text(encoding="utf-8") for path in sorted(csrc().glob("*.[ch]"))}
    for path in sorted((PACKAGE / "firmware" / "templates").glob("*.*")):
        files[path.name] = c_text.resolved(path.read_text(encoding="utf-8"), odometry)
    if locator.real is np.float64:
        files["pytracker.h"] = (
            "#define PT_DOUBLE 1 /* exported in float64 */\n" + files["pytracker.h"]
        )
    files["pt_config.h"] = c_text.config_header(survey, odometry)
    files["pt_config.c"] = c_text.config_source(survey, locator)
    if odometry:
        files["pt_config.c"] += c_text.odometer_config(runs["odometer"])
    else:
        del files["pt_selftest_odometer.h"]
    files["pt_selftest_vectors.h"] = c_text.vectors_header(runs, programs)
    for run in runs.values():
        files[f"{run.program}.vectors"] = "\n".join(vector_file.lines(run)) + "\n"
    return files


def export(
    folder: PathLike,
    source: Survey | Log | ArrayLike,
    settings: Settings | None = None,
    *,
    steps: int | None = None,
    dtype: DTypeLike = np.float32,
    programs: Collection[str] | None = None,
) -> None:
    """Write the C sources, a const configuration, an example and a self-test into `folder`.

    `source` is the anchors, or a `Log` whose first `steps` times the self-test then replays in
    place of a simulation. No program has more than `steps` steps. The self-test runs the
    `programs` named, as in `make_vectors`, or else all that fit the processor. An earlier export is
    replaced; other files are left alone.

    Odometry is in the configuration, the example and the self-test if the settings have
    `odometry_sigma` or `heading_sigma`, or if `programs` names "odometer".
    """
    checks.instance("settings", settings, Settings, optional=True)
    if steps is not None:
        steps = checks.integer("steps", steps, 1, MAX_STEPS)
    if programs is not None:
        if isinstance(programs, str) or not isinstance(programs, Collection) or len(programs) == 0:
            raise InputError(f"programs must be a list of some of {', '.join(PROGRAMS)}")
        for name in programs:
            program_named(name)
    source = source if isinstance(source, Log) else to_survey(source)
    settings = settings or Settings()
    tuned = settings.odometry_sigma is not None or settings.heading_sigma is not None
    runs = _runs(
        source, settings, steps, dtype, tuned or (programs is not None and "odometer" in programs)
    )
    files = _contents(source.survey if isinstance(source, Log) else source, runs, programs)
    was_export = Path(folder, MARK).exists()
    with replacing_in(folder, files, MARK, "an export") as scratch:
        for name, content in files.items():
            scratch[name].write_text(content, encoding="utf-8", newline="\n")
    for name in RETIRED if was_export else ():
        Path(folder, name).unlink(missing_ok=True)
