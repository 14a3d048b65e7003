"""Decide whether the misfit is more than radios explain, and which cause removes it best."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import NamedTuple, TypeVar

import numpy as np

from pytracker.diagnosis import causes
from pytracker.diagnosis.causes import metres
from pytracker.diagnosis.doubts import NO_DOUBT, WINDOW, Checks, Doubt
from pytracker.diagnosis.scale import is_near
from pytracker.diagnosis.sites import SCALE_ERROR, Fit, Freedom, Site, fit
from pytracker.diagnosis.snapshots import Snapshots, take_snapshots, to_series
from pytracker.numerics.shapes import is_level, size
from pytracker.values.errors import listed, option, warn
from pytracker.values.geometry import distances
from pytracker.values.log import Log
from pytracker.values.settings import Settings

Key = TypeVar("Key")

LASTING_ERROR = 0.1  # m that multipath and a tape measure leave, however quiet the radio
# A misfit beyond all of these needs no known cause to be worth a warning.
GROSS_ERROR, GROSS_SIGMAS, GROSS_SHARE = 0.7, 6, 0.02  # m; times the noise; of the site
# A swap has no unknowns with which to fit by chance, so less is asked of it than of other causes.
SWAP_SIGMAS, CAUSE_SIGMAS = 1.5, 2.5  # times the noise: the misfit from which it is looked for
SWAP_LEFT, CAUSE_LEFT = 0.65, 0.5  # of the misfit that it may leave
LENIENCE = 1.3  # on that share, for the misfit that the anchors' own offsets leave
EQUAL = 1.2  # ratio within which misfits are alike; a cause's handicap for each of its unknowns
MOSTLY_MENDED = 0.2  # of the misfit: a cause that leaves less is named, even if that is still gross
LEAST_SHIFT = 0.5  # m by which a misplaced anchor is off
MOST_GUESSES = 2  # anchors that are named as misplaced; if more fit as well, none is
LEAST_SLANT = 0.3  # m that a missing height adds to a range; less is like a radio's offset
USUAL_OFFSET = 0.6  # m that a quiet radio reads long before it is calibrated, at most
STRAINED_SIGMAS = 4  # times the noise: a misfit that, with the scale at its limit, suggests a unit
LONG_OVER_SHORT = 2  # in the sum of the gross residuals: from there, paths are taken as blocked
SHIFT_MARGIN = 1.5  # on the distance between fixes: the locator may settle elsewhere than they do
# A short stretch can mislead, so a growing log must show a doubt at so many checks in a row: if the
# misfit is less than gross, and if there is none but a tag that rests far from its anchors.
SLIGHT_CHECKS, STILL_CHECKS = 2, 6
CHECKED_TAGS = 4
UNKNOWN = (
    "no position fits them, and the cause is unknown; check the anchors' names, places and units"
)


class Finding(NamedTuple):
    """A cause in words, the misfit before it is mended, the fit after, and its unknowns."""

    text: str
    before: float
    mended: Fit
    unknowns: int
    moves_tag: bool = True  # it is not something that calibration takes out
    or_walls: bool = False  # blocked paths would explain it too


def _disagreement(misfit: float, cause: str, shift: float, checks: float = 1) -> Doubt:
    text = f"the ranges disagree with the survey by about {metres(misfit)}: {cause}"
    return Doubt(text, round(shift, 2), checks)


def _shift(shots: Snapshots, given: Site, mended: Fit) -> float:
    """How far on the map the given site puts the tag from where the mended one does."""
    apart = np.linalg.norm((given.locate(shots)[0] - mended.points)[:, :2], axis=1)
    return SHIFT_MARGIN * float(np.quantile(apart, 0.95))


def check_setup(log: Log, settings: Settings) -> Doubt | None:
    """How and why the log disagrees with its survey; None if it agrees or cannot tell.

    Of the settings, only `height`, `speed` and the calibration count.
    """
    series, survey = to_series(log, settings), log.survey
    if (hop := series.hop_between_tags()) is not None:
        remedy = f"give the log a tag column, and choose one with {option('tag')}"
        cause = f"they hop between two sets of values, as if two tags were mixed; {remedy}"
        return _disagreement(hop, cause, size(survey.positions))
    anchors = np.pad(survey.positions, ((0, 0), (0, 3 - survey.dims)))
    height = settings.height if survey.dims == 3 else 0.0
    given = Site(anchors, np.zeros(len(survey)), height or 0.0)
    shots = take_snapshots(series, anchors, 3 if height is None else 2)
    doubt = None if shots is None else _Inquiry(log, settings, shots, given).verdict()
    if doubt or height is not None or log.kind != "range" or not is_level(anchors):
        return doubt
    shots = take_snapshots(series, anchors, 2)
    return None if shots is None else _hidden_scale(shots, given)


def _hidden_scale(shots: Snapshots, given: Site) -> Doubt | None:
    """Under level anchors a wrong scale leaves little misfit. It shows in a tag that seems to rise
    and fall as it moves, or to stay far outside the anchors."""
    steady, quiet = causes.other_height(shots, given), max(LASTING_ERROR, SWAP_SIGMAS * shots.noise)
    climbs = shots.moving and steady.misfit > quiet
    if not climbs and is_near(steady.points, given.anchors):
        return None
    scaled = causes.other_scale(shots, given, "range", level=True)
    if scaled is None or abs(scaled.site.scale - 1) < 2 * SCALE_ERROR or scaled.misfit > quiet:
        return None
    cause = causes.describe_scale("range", scaled.site, 0)
    if climbs and scaled.misfit < CAUSE_LEFT * steady.misfit:
        return _disagreement(steady.misfit, cause, _shift(replace(shots, free=3), given, scaled))
    if is_near(scaled.points, given.anchors) and scaled.misfit < EQUAL * max(
        steady.misfit, shots.noise
    ):
        text = f"the survey puts the tag far from its anchors. If it is among them, {cause}"
        return Doubt(text, 0, SLIGHT_CHECKS if shots.moving else STILL_CHECKS)
    return None


def check_as_it_grows(log: Log, settings: Settings) -> Iterator[tuple[float, Doubt]]:
    """What a stream of this log would find at each check, and the time from which that holds."""
    checks = Checks()
    while checks.due < len(log):
        count = int(np.searchsorted(log.time, log.time[checks.due - 1], side="right"))
        if count == len(log):
            return
        window = log.select(slice(max(count - WINDOW, 0), count))
        yield float(log.time[count]), checks.record(count, check_setup(window, settings))


def check_tags(logs: Mapping[str, Log], settings: Settings) -> Doubt:
    """Warn of any doubts, and return the worst. The busiest tags speak for all."""
    doubts: dict[Doubt, list[str]] = {}
    for tag in sorted(logs, key=lambda tag: -len(logs[tag]))[:CHECKED_TAGS]:
        if doubt := check_setup(logs[tag], settings):
            doubts.setdefault(doubt, []).append(tag)
    for doubt, tags in doubts.items():
        warn(doubt.text if len(logs) == 1 else f"{listed(tags, 'tag')}: {doubt.text}")
    return max(doubts, key=lambda doubt: doubt.shift, default=NO_DOUBT)


class _Inquiry:
    """Two fits of the survey as it is, against which the causes are judged. In `plain` the radios
    share a scale and an offset. In `lenient`, anchors also have offsets of their own."""

    def __init__(self, log: Log, settings: Settings, shots: Snapshots, given: Site) -> None:
        self.log, self.settings, self.shots, self.given = log, settings, shots, given
        plain = self.plain = fit(shots, given, Freedom())
        biased = Freedom(biased=tuple(plain.suspects(causes.SUSPECTS)))
        self.lenient = min(plain.misfit, fit(shots, plain.site, biased, plain.points).misfit)
        extent = float(np.ptp(given.anchors, axis=0).max())
        self.gross = max(GROSS_ERROR, GROSS_SIGMAS * shots.noise, GROSS_SHARE * extent)

    def verdict(self) -> Doubt | None:
        misfit, noise = self.plain.misfit, self.shots.noise
        findings = [*self._height(), *self._unit()]
        if self._exceeds(SWAP_SIGMAS):
            findings += self._swap()
        if self._exceeds(CAUSE_SIGMAS):
            findings += [*self._misplacement(), *self._offset()]
        enough = max(self.gross, MOSTLY_MENDED * misfit if self.shots.moving else 0)
        if findings := [finding for finding in findings if finding.mended.misfit < enough]:
            best = min(
                findings, key=lambda one: EQUAL**one.unknowns * max(one.mended.misfit, noise)
            )
            shift = (
                max(_shift(self.shots, self.given, best.mended), misfit) if best.moves_tag else 0
            )
            if best.or_walls:
                return _disagreement(
                    best.before, f"{best.text}, unless walls block its path", 0, np.inf
                )
            return _disagreement(
                best.before, best.text, shift, 1 if misfit > self.gross else SLIGHT_CHECKS
            )
        if not self.lenient > self.gross:
            return None
        return self._blocked() or _disagreement(misfit, UNKNOWN, size(self.given.anchors))

    def _blocked(self) -> Doubt | None:
        """A wrong survey leaves ranges short as well as long. Walls only lengthen them."""
        residual = self.plain.site.residuals(self.shots, self.plain.points)[0]
        long, short = residual[residual > self.gross], residual[residual < -self.gross]
        if self.shots.reference is not None or not long.sum() > -LONG_OVER_SHORT * short.sum():
            return None
        return Doubt(
            f"many ranges read long, by about {metres(float(np.median(long)))}, and few short: "
            "their paths seem to be blocked, as by walls. If nothing is in the way, check the "
            "anchors' places"
        )

    def _exceeds(self, sigmas: float) -> bool:
        return self.lenient > max(LASTING_ERROR, sigmas * self.shots.noise)

    def _mends(self, mended: Fit, share: float = CAUSE_LEFT) -> bool:
        """Whether at most `share` of the misfit is left, and offsets alone would leave more."""
        return mended.misfit < share * min(self.plain.misfit, LENIENCE * self.lenient)

    def _best(self, fits: dict[Key, Fit]) -> dict[Key, Fit]:
        """The best fit, followed by those that are as good."""
        ranked = sorted(fits, key=lambda key: fits[key].misfit)
        least = max(fits[ranked[0]].misfit, self.shots.noise) if ranked else 0
        return {key: fits[key] for key in ranked if fits[key].misfit <= EQUAL * least}

    def _swap(self) -> Iterator[Finding]:
        best = self._best(causes.swaps(self.shots, self.given, self.plain))
        first = next(iter(best.values()), None)
        if first and self._mends(first, SWAP_LEFT):
            text = causes.describe_swaps(self.log.survey, list(best))
            yield Finding(text, self.plain.misfit, first, 0)

    def _misplacement(self) -> Iterator[Finding]:
        shots, survey = self.shots, self.log.survey
        # To a still tag, an anchor behind a wall looks just like a misplaced one.
        if not (shots.moving or (self.lenient > self.gross and shots.can_test(survey.dims))):
            return
        suspects = self.plain.suspects(causes.SUSPECTS)
        best = self._best(
            {i: causes.misplacement(shots, self.given, i, survey.dims) for i in suspects}
        )
        first = next(iter(best.values()), None)
        if first is None or not self._mends(first):
            return
        if np.linalg.norm(first.site.anchors - self.given.anchors) > LEAST_SHIFT:
            named = len(best) <= MOST_GUESSES
            text = causes.describe_misplacements(survey, best) if named else UNKNOWN
            is_clear = shots.moving and first.misfit < max(LASTING_ERROR, SWAP_SIGMAS * shots.noise)
            walls = named and not is_clear and self._blocked() is not None
            unknowns = survey.dims + 1  # its place, and which one it is
            yield Finding(text, self.plain.misfit, first, unknowns, or_walls=walls)

    def _unit(self) -> Iterator[Finding]:
        plain, shots = self.plain, self.shots
        strained = shots.moving and plain.site.scale in Freedom().scale
        strained &= plain.misfit > max(LASTING_ERROR, STRAINED_SIGMAS * shots.noise)
        if not (shots.can_test(1) and (strained or self._exceeds(CAUSE_SIGMAS))):
            return
        if (scaled := causes.other_scale(shots, self.given, self.log.kind)) is None:
            return
        error = abs(scaled.site.scale - 1)
        # The anchors' own offsets can hide a scale just beyond a radio's, such as that of yards.
        just_beyond = strained and error < 2 * SCALE_ERROR
        just_beyond &= scaled.misfit < CAUSE_LEFT**2 * plain.misfit
        if error > SCALE_ERROR and (just_beyond or self._mends(scaled)):
            text = causes.describe_scale(self.log.kind, scaled.site, self.settings.speed)
            yield Finding(text, plain.misfit, scaled, 1)

    def _offset(self) -> Iterator[Finding]:
        if self.shots.reference is not None or not self.shots.can_test(1):
            return
        shifted = fit(self.shots, self.plain.site, Freedom(any_offset=True), self.plain.points)
        if self._mends(shifted):
            offset = shifted.site.offset
            text = (
                f"they all read {metres(abs(offset))} too {'long' if offset > 0 else 'short'}; "
                "check the radios' antenna delay, or give offsets in the settings"
            )
            yield Finding(text, abs(offset), shifted, 1, moves_tag=False)

    def _height(self) -> Iterator[Finding]:
        """A common offset hides most of a height, so long ranges are reason enough to look."""
        shots, plain, least = self.shots, self.plain, LEAST_SLANT + self.shots.noise
        if shots.free == 3 or not shots.can_test(1):
            return
        excess = plain.site.offset + (plain.site.scale - 1) * float(np.median(shots.value))
        long = shots.reference is None and shots.moving and abs(excess) > least / 2
        if not (long or self._exceeds(CAUSE_SIGMAS)):
            return
        lifted = causes.other_height(shots, self.given)
        near, level = self.given.anchors[shots.anchor], lifted.points.copy()
        level[:, 2] = self.given.height
        slant = distances(lifted.points[:, None], near)[0] - distances(level[:, None], near)[0]
        added = float(np.abs(slant[shots.used]).mean())
        explains_offset = long and abs(lifted.site.offset) < abs(plain.site.offset) / 2
        odd_offset = abs(plain.site.offset) > USUAL_OFFSET + GROSS_SIGMAS * shots.noise
        likelier = explains_offset and lifted.misfit < plain.misfit / (1 if odd_offset else EQUAL)
        if added > least and (likelier or self._mends(lifted)):
            text = causes.describe_height(self.log.survey, lifted.site)
            yield Finding(text, max(added, plain.misfit), lifted, 1)
