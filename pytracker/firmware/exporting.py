"""Write a folder of C that compiles alone."""

from collections.abc import Collection
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from pytracker.firmware import c_text, rule_export, vector_file
from pytracker.firmware.programs import MAX_STEPS, PROGRAMS, make_vectors, program_named
from pytracker.firmware.vectors import Vectors
from pytracker.logs.writing.output import PathLike, replacing_in
from pytracker.reference.real import Real
from pytracker.values import checks
from pytracker.values.errors import InputError, option
from pytracker.values.gains import Gains, MotionGains
from pytracker.values.log import Log
from pytracker.values.settings import Settings
from pytracker.values.survey import Survey, to_survey

PACKAGE = Path(__file__).resolve().parent.parent
TEMPLATES = PACKAGE / "firmware" / "templates"
MEASUREMENTS = 400  # in the self-test, about: some 12 KB of flash in all
# Sources that earlier releases exported.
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
    survey: Survey | None,
    runs: dict[str, Vectors],
    programs: Collection[str] | None,
    real: type[Real],
) -> dict[str, str]:
    sources = {name for program in runs for name in rule_export.SOURCES.get(program, ())}
    chosen = (
        path for path in sorted(csrc().glob("*.[ch]")) if "locator" in runs or path.name in sources
    )
    files = {path.name: path.read_text(encoding="utf-8") for path in chosen}
    templates = {
        path.name: c_text.resolved(path.read_text(encoding="utf-8"), runs)
        for path in sorted(TEMPLATES.glob("*.*"))
    }
    included = templates["pt_selftest.c"] + "pt_selftest_replay.h"
    for name, text in templates.items():
        if not name.startswith("pt_selftest_") or name in included:
            files[name] = text
    rule_main = files.pop("rule_main.c")
    if real is np.float64:
        files["pytracker.h"] = (
            "#define PT_DOUBLE 1 /* exported in float64 */\n" + files["pytracker.h"]
        )
    if survey and "locator" in runs:
        files["pt_config.h"] = c_text.config_header(survey, "odometer" in runs)
        files["pt_config.c"] = c_text.config_source(survey, runs["locator"])
        if "odometer" in runs:
            files["pt_config.c"] += c_text.odometer_config(runs["odometer"])
    else:
        uses = "".join(f" || use_{name}()" for name in runs if name != "sqrt")
        files["main.c"] = rule_main.replace(" /* USES */", uses)
        files["pt_config.h"] = rule_export.config_header(survey, runs)
    files[MARK] = c_text.vectors_header(runs, programs if "locator" in runs else None)
    for run in runs.values():
        files[f"{run.program}.vectors"] = "\n".join(vector_file.lines(run)) + "\n"
    return files


def export(
    folder: PathLike,
    source: Survey | Log | ArrayLike | None = None,
    settings: Settings | None = None,
    *,
    steps: int | None = None,
    dtype: DTypeLike = np.float32,
    programs: Collection[str] | None = None,
    rule_only: bool = False,
    gains: Gains | MotionGains | None = None,
    sector: tuple[float, float] | None = None,
) -> None:
    """Write the C sources, a const configuration, an example and a self-test into `folder`.

    `source` is the anchors, or a `Log` whose first `steps` times the self-test then replays in
    place of a simulation. No program has more than `steps` steps. The self-test runs the
    `programs` named, as in `make_vectors`, or else all that fit the processor. An earlier export is
    replaced; other files are left alone.

    Odometry is in the configuration, the example and the self-test if the settings have
    `odometry_sigma` or `heading_sigma`, or if `programs` names "odometer".

    With `rule_only`, the folder has only the rule and, given anchors, the TOA step; or else the
    `programs` named. Their `gains` are by default the settings' `alpha` and `gamma`, the fastest
    for the `sector` (m, L), or else quiet ones for the anchors. Giving either implies `rule_only`.
    """
    checks.instance("settings", settings, Settings, optional=True)
    if steps is not None:
        steps = checks.integer("steps", steps, 1, MAX_STEPS)
    if programs is not None:
        if isinstance(programs, str) or not isinstance(programs, Collection) or len(programs) == 0:
            raise InputError(f"programs must be a list of some of {', '.join(PROGRAMS)}")
        for name in programs:
            program_named(name)
    if source is not None and not isinstance(source, Log):
        source = to_survey(source)
    settings, real = settings or Settings(), checks.precision(dtype).type
    if not isinstance(gains, MotionGains):
        checks.instance("gains", gains, Gains, optional=True)
    if rule_only or gains or sector or (source is None and rule_export.suffices(programs)):
        programs = programs or (["rule"] if source is None else ["rule", "toa"])
        runs = rule_export.runs(
            programs, source, settings, gains, sector, steps or rule_export.STEPS, real
        )
    elif source is None:
        remedy = f"give {option('anchors')}, or a log with them; or {option('rule_only', True)}"
        raise InputError(f"the locator needs anchors: {remedy}")
    else:
        tuned = settings.odometry_sigma is not None or settings.heading_sigma is not None
        runs = _runs(source, settings, steps, dtype, tuned or "odometer" in (programs or ()))
    files = _contents(source.survey if isinstance(source, Log) else source, runs, programs, real)
    was_export = Path(folder, MARK).exists()
    with replacing_in(folder, files, MARK, "an export") as scratch:
        for name, content in files.items():
            scratch[name].write_text(content, encoding="utf-8", newline="\n")
    ours = [path.name for path in (*csrc().glob("*.[ch]"), *TEMPLATES.glob("pt_*"))]
    ours += [*RETIRED, "pt_config.c", *(f"{name}.vectors" for name in PROGRAMS)]
    for name in set(ours) - files.keys() if was_export else ():  # or they could break the build
        Path(folder, name).unlink(missing_ok=True)
