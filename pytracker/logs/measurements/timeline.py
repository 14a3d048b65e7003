"""Mend what only a whole file shows of its clock: restarts, and stamps rounded to the second."""

import numpy as np

from pytracker.logs.measurements.gathering import STEP, Gathered
from pytracker.values.errors import InputError, option, warn

SURE = 10  # measurements of one anchor, on each side of a step back, that show it to be no stray
BOOTED = 120.0  # s: a clock that falls to less has started again
PAUSE = 10.0  # s, or rounds if they are longer, that a restart is taken to last
DATED = 1e8  # s: later stamps count from 1970, so they do not restart


def join_restarts(name: str, part: Gathered, alone: bool) -> None:
    """Rows may come in any order, but a run whose clock starts again follows the run before."""
    if not part.setbacks:
        return
    rows = np.flatnonzero(part.anchor == np.bincount(part.anchor[:STEP]).argmax())
    time = part.time[rows]
    steps = np.diff(time)
    if not (steps > 0).any() or (steps < 0).sum() > len(time) / SURE:
        return
    cycle = float(np.median(steps[steps > 0]))
    back = (np.flatnonzero(steps < -min(SURE * cycle, 5)) + 1).tolist()
    restarts = []
    for at, end in zip(back, [*back[1:], len(time)], strict=False):
        before, after = time[max(at - SURE, 0) : at], time[at:end]
        if min(len(before), len(after)) < SURE or after[1] >= np.median(before):
            continue
        if after[:SURE].max() >= before.max():
            continue  # a few late rows
        overlaps = after[-1] >= time[0]
        rebooted = after[0] < BOOTED and not 0 < time[0] - after[-1] < 2 * cycle
        if not (overlaps or rebooted):
            continue  # pieces of one recording, joined in another order
        first = int(rows[at - 1] + 1 + np.diff(part.time[rows[at - 1] : rows[at] + 1]).argmin())
        where = f"{name}, line {part.setbacks[first]}" if first in part.setbacks else name
        what = f"{where}: time starts again, at {time[at]:g} s after {time[at - 1]:g} s"
        if not alone or after[0] > DATED:
            raise InputError(f"{what}: split the file there")
        restarts.append((first, what))
    pause = PAUSE * max(cycle, 1)
    for first, _ in restarts:
        part.time[first:] += part.time[first - 1] + pause - part.time[first]
    if restarts:
        more = f" (and {len(restarts) - 1} more times)" * (len(restarts) > 1)
        warn(f"{restarts[0][1]}{more}; what follows is moved to begin {pause:g} s later")


def spread_rounds(name: str, part: Gathered) -> None:
    """Spread the rounds that share a stamp of whole seconds evenly over their second."""
    time = part.time
    if any((time[i : i + STEP] % 1).any() for i in range(0, len(time), STEP)):
        return
    channel = part.anchor.astype(np.int32)
    if part.reference is not None:
        channel = channel << 16 | part.reference
    head = list(zip(time[:STEP].tolist(), channel[:STEP].tolist(), strict=True))
    if time.min() == time.max():
        if len(head) > SURE * len(set(head)) / 2:
            raise InputError(
                f"{name}: its time never changes: give the rounds per second with {option('rate')}"
            )
        return
    if len(head) < 1.2 * len(set(head)):
        return
    order = np.argsort(time, kind="stable")
    seconds = np.split(order, np.flatnonzero(np.diff(time[order])) + 1)
    rounds = [_rounds(channel[rows].tolist()) for rows in seconds]
    counts = [own[-1] + 1 for own in rounds]
    usual = float(np.median(counts[1:-1] or [max(counts)]))
    for i, (rows, own, count) in enumerate(zip(seconds, rounds, counts, strict=True)):
        # A second at the start or the end of a recording is only partly filled.
        now = time[rows[0]]
        opens = i == 0 or now - np.floor(time[seconds[i - 1][0]]) > 1
        closes = i == len(seconds) - 1 or time[seconds[i + 1][0]] - now > 1
        slots = max(count, usual) if opens or closes else count
        time[rows] += (np.array(own) + (slots - count) * (opens and not closes)) / slots
    warn(f"{name}: its stamps are whole seconds, so the rounds are spread within each second")


def _rounds(channels: list[int]) -> list[int]:
    """The round of each measurement. One ends when an anchor comes again."""
    numbers, number, heard = [], 0, set[int]()
    for channel in channels:
        if channel in heard:
            number, heard = number + 1, set()
        heard.add(channel)
        numbers.append(number)
    return numbers
