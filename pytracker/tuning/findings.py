"""What the study found in a log, in words."""

import dataclasses

import numpy as np

from pytracker.estimation.fitting import Study
from pytracker.estimation.model import Model
from pytracker.numerics import robust, shapes
from pytracker.trackers.locator import run_locator
from pytracker.tuning.automatic import Fitted
from pytracker.tuning.score import settled
from pytracker.values.errors import listed
from pytracker.values.settings import Settings

BLOCKED = 0.05  # of an anchor's ranges, or of all: so many more long outliers than short are named
AFAR = 1.5  # times the anchors' spread: a tag that comes no nearer to their centre is far from them
SHORT_WALK = 1 / 3  # of the anchors' spread: a path with less does not go among them


def noise_notes(study: Study) -> list[str]:
    """The sizes of the errors, and any blocked paths."""
    model, noise = study.model, study.model.noise
    sizes = f"{noise.white_sigma:.2g} m of noise, and {noise.correlated_sigma:.2g} m of error"
    notes = [f"measurements have {sizes} that lasts about {noise.correlation_time:.2g} s"]
    residual = model.residuals()[0]
    standard = model.standardised(residual)
    excess = np.sign(standard) * (np.abs(standard) > robust.KNEE)
    if model.log.kind == "range" and (share := excess.sum() / model.heard.sum()) > BLOCKED:
        shares = np.bincount(model.log.anchor, excess, len(model.heard)) / model.heard.clip(1)
        worst = [model.log.survey.names[i] for i in np.argsort(-shares) if shares[i] >= share]
        notes.append(
            f"blocked paths: {share:.0%} of ranges read long, by about "
            f"{np.median(residual[excess > 0]):.2g} m, as through walls; "
            f"most are from {listed(worst, 'anchor')}"
        )
    return notes


def _better_walk(model: Model) -> str:
    """What would determine more, by what this walk lacks."""
    path, anchors = model.path[:, : model.axes], model.anchors[model.heard > 0, : model.axes]
    spread = np.sqrt(anchors.var(axis=0).sum())
    if np.linalg.norm(path - anchors.mean(axis=0), axis=1).min() > AFAR * spread:
        return "walk among the anchors: from afar, an offset looks like distance"
    if model.axes == 3 and shapes.plane(anchors):
        return "give the tag's height, or walk near the anchors' plane and far from it"
    if np.sqrt(path.var(axis=0).sum()) < SHORT_WALK * spread:
        return "walk close to each anchor in turn"
    if len(anchors) <= model.axes + 1 + (model.log.kind != "range"):
        return "add an anchor, or give some surveyed spots as truth"
    return "walk for longer, along the walls and across the middle"


def _suggested(study: Study) -> str:
    """The biases, each with two standard deviations."""
    found, heard = study.found, study.model.heard > 0
    doubt = found.with_values(2 * np.sqrt(np.diag(study.covariance)))
    parts = [f"a scale of {found.scale:.3f} +- {doubt.scale_error[0]:.3f}"]
    if study.model.log.kind == "range":  # a common offset cancels from the other kinds
        common, error = found.common_offset[0], doubt.common_offset[0]
        parts.append(f"a common offset of {common:z.3f} +- {error:.3f} m")
    own, error = np.abs(found.own_offsets[heard]).max(), doubt.own_offsets[heard].mean()
    return f"{', '.join(parts)}, and anchors' own offsets up to {own:.3f} +- {error:.3f} m"


def _shift(fitted: Fitted, base: Settings) -> float:
    """Metres between the track and that with only `base`'s calibration: the root mean square."""
    given = {name: getattr(base, name) for name in ("scale", "common_offset", "offsets")}
    plain = dataclasses.replace(fitted.settings, learn=False, **given)
    one, other = (run_locator(fitted.sample, settings) for settings in (fitted.settings, plain))
    squares = ((one.position - other.position) ** 2).sum(axis=1)[settled(one.time)]
    return float(np.sqrt(np.nansum(squares) / max(np.isfinite(squares).sum(), 1)))


def calibration_note(fitted: Fitted, base: Settings, wanted: bool) -> str:
    """What was found and how surely, whether it is used, and what would determine the rest."""
    if not wanted:
        return "none, as it was not asked for"
    if (study := fitted.study) is None:
        return "none, as the log is too short, or never gives a fix"
    used = "That is applied"
    if not study.overrules:
        used = "Each anchor's offset is applied, with the locator's own scale and common offset"
    note = (
        f"the log suggests {_suggested(study)}. {used}. "
        f"Calibration moves the track by {_shift(fitted, base):.2g} m"
    )
    if study.doubt_error < max(study.random_error, study.model.noise.sigma(study.model.log) / 2):
        return f"{note}; what it may leave is below the noise"
    rest = f"The log does not determine it well, which may leave {study.doubt_error:.2g} m of error"
    return f"{note}. {rest}. To do better, {_better_walk(study.model)}"
