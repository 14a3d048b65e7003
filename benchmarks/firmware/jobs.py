"""Play a scene to the locator, the EKF or the paper's step, and record what each call costs."""

import struct
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path

import numpy as np

from benchmarks.firmware.machine import HERE, Cost, Machine
from benchmarks.firmware.scenes import HEIGHT, ROOM, SETTLING, SOUND, Floats, Scene
from benchmarks.firmware.timing import TIMINGS, Timing
from pytracker import MotionGains

CSRC = HERE.parent.parent / "csrc"
PARTS = ("update", "refresh", "estimate")
# Fusing would save the EKF instructions, but cost it cycles.
EKF_FLAGS = ("-ffp-contract=off", "-fno-math-errno")
SHORTCUT_FLAGS = {True: ("-DEKF_SHORTCUTS=1", "-funroll-loops"), False: ("-DEKF_SHORTCUTS=0",)}


@dataclass(frozen=True)
class Job:
    """One tracker's run through one scene."""

    scene: Scene
    cycles: dict[str, list[int]]  # of each call: one "init", then PARTS and any "poll" each epoch
    track: Floats  # (epochs, 3) m, so that a lost tag cannot pass for a cheap one

    def mean(self, *parts: str) -> float:
        """Cycles an epoch once settled, in these parts or else in the whole job."""
        settled = self.scene.time > SETTLING
        present = (part for part in parts or PARTS if part in self.cycles)
        return sum(float(np.array(self.cycles[part])[settled].mean()) for part in present)

    @property
    def rmse(self) -> float:
        """Metres, once settled."""
        errors = (self.track - self.scene.truth)[self.scene.time > SETTLING]
        return float(np.sqrt(np.mean(np.sum(errors**2, axis=1))))


def _floats(values: Floats) -> bytes:
    return values.astype("<f4").tobytes()


def _configure(machine: Machine, scene: Scene) -> None:
    machine.write("anchors", _floats(np.pad(scene.anchors, ((0, 0), (0, 1)))))
    machine.write("start", _floats(scene.truth[0]))
    machine.call("configure", len(scene.anchors), scene.dims, scene.form.kind, real=SOUND)
    if scene.shape == "known height":
        machine.call("set_height", real=HEIGHT)
    if scene.period:
        machine.call("set_period", real=scene.period)
    if scene.fenced:
        machine.call("set_fence", *ROOM)


def _update(machine: Machine, function: str, head: tuple[int, int], scene: Scene, at: int) -> Cost:
    """Hand over the measurements of epoch `at`. `head` is the tracker and the time stamp."""
    values = scene.values[at]
    if scene.form.call == "round":
        return machine.call(function, *head, machine.write("ranges", _floats(values)))
    heard = scene.heard(at)
    if scene.form.call == "range":
        return machine.call(function, *head, heard[0][0], real=values[heard[0][0]])
    listed = b"".join(struct.pack("<2f2B2x", values[pair[0]], 1, *pair) for pair in heard)
    return machine.call(function, *head, machine.write("measurements", listed), len(heard))


def _stamp(time: float) -> int:
    return round(time * 1e6) % 2**32


def _play(machine: Machine, prefix: str, state: str, scene: Scene, init: Cost) -> Job:
    cycles = defaultdict(list, init=[init.cycles])
    tracker, estimate = machine.address(state), machine.address("estimate")
    track = []
    for at, time in enumerate(scene.time):
        head = tracker, _stamp(time)
        costs = {"poll": machine.call(f"{prefix}_poll", *head, estimate)} if scene.fenced else {}
        costs["update"] = _update(machine, f"{prefix}_{scene.form.call}", head, scene, at)
        if state == "locator":
            costs["refresh"] = machine.call(f"{prefix}_refresh", tracker)
        costs["estimate"] = machine.call(f"{prefix}_estimate", *head, estimate)
        for part, cost in costs.items():
            cycles[part].append(cost.cycles)
        track.append(machine.floats("estimate", 3))
    return Job(scene, dict(cycles), np.array(track))


class Bench:
    """The trackers on one processor. Each is compiled when it is first needed."""

    def __init__(
        self, csrc: Path = CSRC, timing: Timing = TIMINGS["m4f"], flags: Sequence[str] = ()
    ) -> None:
        self._csrc, self._timing, self._flags = csrc, timing, [f"-I{csrc}", *flags]
        self._filters: dict[tuple[int, bool], Machine] = {}

    @cached_property
    def _product(self) -> Machine:
        sources = [HERE / "driver.c", *sorted(self._csrc.glob("*.c"))]
        return Machine(self._timing, sources, self._flags)

    def _start_locator(self, scene: Scene) -> Cost:
        machine = self._product
        _configure(machine, scene)
        arguments = map(machine.address, ("locator", "settings", "links"))
        init = machine.call("pt_locator_init", *arguments)
        if machine.result:
            raise RuntimeError(f"pt_locator_init gave {machine.result} for {scene.name}")
        return init

    def locator(self, scene: Scene) -> Job:
        """Update, refresh and estimate in each epoch, from a cold start."""
        return _play(self._product, "pt_locator", "locator", scene, self._start_locator(scene))

    def odometer(self, scene: Scene, move_first: bool = True) -> tuple[Job, float]:
        """A report of motion and a poll in each epoch, and the share of polls that used odometry.

        The first of the two calls to follow an update takes in its measurements.
        """
        machine = self._product
        self._start_locator(scene)
        odometer, wheels, locator = map(machine.address, ("odometer", "wheels", "locator"))
        machine.call("pt_odometer_init", odometer, wheels, locator)
        if machine.result:
            raise RuntimeError(f"pt_odometer_init gave {machine.result} for {scene.name}")
        cycles, track, used = defaultdict(list), [], 0
        for at, stamp in enumerate(map(_stamp, scene.time)):
            move = partial(machine.call, "pt_odometer_move", odometer, stamp, real=scene.motion)
            early = move() if move_first else None
            _update(machine, f"pt_locator_{scene.form.call}", (locator, stamp), scene, at)
            machine.call("pt_locator_refresh", locator)
            cycles["move"].append((early or move()).cycles)
            poll = machine.call("pt_odometer_poll", odometer, stamp, machine.address("estimate"))
            cycles["poll"].append(poll.cycles)
            track.append(machine.floats("estimate", 3))
            used += any(machine.floats("odometer", 2))  # the heading
        return Job(scene, dict(cycles), np.array(track)), used / len(track)

    def ekf(self, scene: Scene, shortcuts: bool = True) -> Job:
        """Update and estimate in each epoch, from the true position. Only for ranges."""
        if (key := (scene.dims, shortcuts)) not in self._filters:
            flags = [*EKF_FLAGS, *SHORTCUT_FLAGS[shortcuts], "-DEKF", f"-DDIMS={scene.dims}"]
            sources = [HERE / "driver.c", HERE / "ekf.c"]
            self._filters[key] = Machine(self._timing, sources, flags + self._flags)
        machine = self._filters[key]
        _configure(machine, scene)
        arguments = map(machine.address, ("filter", "settings", "links", "start"))
        return _play(machine, "ekf", "filter", scene, machine.call("ekf_init", *arguments))

    def toa_steps(self, scene: Scene, gains: MotionGains | None = None) -> tuple[list[Cost], float]:
        """The cost of the paper's TOA step, or of one with `gains`, and its last error in m."""
        machine, count = self._product, len(scene.anchors)
        machine.write("start", _floats(scene.truth[0]))
        if gains:
            chain = [np.pad(row, (0, 8 - len(row))) for row in (gains.gain, gains.spring)]
            machine.write(
                "motion_gains",
                bytes([len(gains.gain), 0, 0, 0]) + _floats(np.hstack([gains.gamma, *chain])),
            )
        machine.call("start_motion" if gains else "start_rule", scene.dims, count)
        step, rule = (
            "pt_motion_toa_step" if gains else "pt_toa_step",
            machine.address("motion" if gains else "rule"),
        )
        anchors = machine.write("anchors", _floats(scene.anchors[:, : scene.dims]))
        costs = [
            machine.call(step, rule, anchors, machine.write("ranges", _floats(row)), count)
            for row in scene.values
        ]
        error = (
            machine.floats("motion_storage" if gains else "storage", scene.dims)
            - scene.truth[-1, : scene.dims]
        )
        return costs, float(np.linalg.norm(error))
