"""Cycles and memory on microcontrollers, as the tables of docs/benchmarks.md.

python -m benchmarks.footprint [TABLE ...] [--csrc FOLDER]
"""

import argparse
import shlex
import statistics
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

from benchmarks.firmware import cycles, scenes, sizes
from benchmarks.firmware.integers import SITES, IntBench
from benchmarks.firmware.jobs import CSRC, PARTS, Bench
from benchmarks.firmware.timing import TIMINGS
from examples.firmware.emulate import TARGETS
from pytracker import MotionGains, design

Table = Iterator[list[object]]  # the heading, and then the rows
BUILDS = ("-Os", "-O2", "-Os -DPT_FAST_PATHS=0")


def _ratios(*ratios: float) -> list[str]:
    return [f"{ratio:.2f}" for ratio in ratios]


def _locator_stack(found: sizes.Sizes) -> int:
    return max(size for call, size in found.stack.items() if call.startswith("pt_locator"))


def _bench(options: argparse.Namespace, cpu: str = "") -> Bench:
    return Bench(options.csrc, TIMINGS[cpu or options.cpu], options.flags)


def builds(options: argparse.Namespace) -> Table:
    """Flash and cycles of each build on a Cortex-M4F, against the EKF with the same flags."""
    yield ["Build", "Flash", "Stack", "Job", "Job / EKF", "Job / plain", "Worst call"]
    for build in BUILDS:
        flags = build.split()
        size = sizes.measure(TARGETS["cortex-m4f"], options.csrc, flags)
        bench = Bench(options.csrc, TIMINGS[options.cpu], flags)
        found = cycles.matches(bench)
        hostile = scenes.hostile(16, options.seed, options.every)
        yield [
            *(f"`{build}`", size.flash["program"], _locator_stack(size)),
            round(statistics.geometric_mean(match.locator.mean() for match in found)),
            *_ratios(*cycles.mean_ratios(found)[:2]),
            max(cycles.worst_calls(bench, hostile)).cycles,
        ]


def job(options: argparse.Namespace) -> Table:
    """Mean cycles of the whole job, against the EKF."""
    yield [
        *("Scene", "Update", "Refresh", "Estimate", "Job", "EKF", "Plain EKF"),
        *("Job / EKF", "Job / plain", "RMSE / EKF"),
    ]
    found = cycles.matches(_bench(options))
    for match in found:
        means = [*map(match.locator.mean, PARTS), *(tracker.mean() for tracker in match)]
        yield [match.locator.scene.name, *map(round, means), *_ratios(*match.ratios())]
    yield ["geometric mean", *[""] * 6, *_ratios(*cycles.mean_ratios(found))]


def processors(options: argparse.Namespace) -> Table:
    """The same ratios under each timing model, and the paper's step."""
    yield ["Model", "Job / EKF", "Job / plain", "`pt_toa_step`: 2-D, 4 anchors", "3-D, 8 anchors"]
    rounds = scenes.rounds()
    for cpu in TIMINGS:
        bench = _bench(options, cpu)
        steps = (max(bench.toa_steps(scene)[0]).cycles for scene in rounds.values())
        yield [cpu, *_ratios(*cycles.mean_ratios(cycles.matches(bench))[:2]), *steps]


def spikes(options: argparse.Namespace) -> Table:
    """Mean cycles of the whole job among outliers."""
    yield ["Scene", "No spikes", "30 % spikes", "Ratio", "RMSE with spikes (m)"]
    for clean, spiked in cycles.clean_and_spiked(_bench(options)):
        low, high = clean.mean(), spiked.mean()
        yield [clean.scene.name, round(low), round(high), *_ratios(high / low, spiked.rmse)]


def worst(options: argparse.Namespace) -> Table:
    """The most cycles of any one call in the hostile scenes."""
    parts = ("init", *PARTS, "poll")
    yield ["Anchors", *map(str.title, parts), "Worst / anchors", "Worst scene"]
    bench = _bench(options)
    for count in options.anchors:
        calls = list(cycles.worst_calls(bench, scenes.hostile(count, options.seed, options.every)))
        most = [max((c.cycles for c in calls if c.part == part), default="") for part in parts]
        top = max(calls)
        yield [count, *most, top.cycles // count, f"{top.scene}, epoch {top.epoch}"]


def memory(options: argparse.Namespace) -> Table:
    """Bytes on each target."""
    yield [
        *("Target", "Flash: paper's step", "locator program", "all of csrc/", "EKF"),
        *("State: rule", "locator", "EKF", "Stack: TOA step", "locator", "EKF"),
    ]
    for name in options.targets:
        found = sizes.measure(TARGETS[name], options.csrc)
        yield [
            name,
            *found.flash.values(),
            *map(found.state.get, ("paper", "locator", "EKF")),
            *(found.stack["pt_toa_step"], _locator_stack(found), found.stack["ekf_round"]),
        ]


def uno(options: argparse.Namespace) -> Table:
    """Bytes of the README's example."""
    yield ["Arduino Uno", "Flash", "RAM"]
    yield ["The README's example", *sizes.example_on_uno(options.csrc)]
    yield ["Available", sizes.UNO_FLASH, sizes.UNO_RAM]


def integer(options: argparse.Namespace) -> Table:
    """The most that one TOA step takes on a Cortex-M0+, in integers and in software float."""
    yield [
        "Step",
        "2-D, 4 anchors: instructions",
        "cycles",
        "3-D, 8 anchors: instructions",
        "cycles",
    ]
    fast, small = (IntBench(options.csrc, [level, *options.flags]) for level in ("-O2", "-Os"))
    rows = {f"Integers, {site}": partial(fast.steps, site=site) for site in SITES}
    rows["Integers, 8 m room, β < 1"] = partial(fast.steps, site="8 m room", beta=0.9)
    rows["Integers, 8 m room, `-Os`"] = partial(small.steps, site="8 m room")
    rows["Float, 8 m room"] = partial(_bench(options, "m0plus").toa_steps)
    for name, steps in rows.items():
        most: list[object] = []
        for scene in scenes.rounds().values():
            costs, _ = steps(scene)
            most += [max(cost.instructions for cost in costs), max(costs).cycles]
        yield [name, *most]


def integer_memory(options: argparse.Namespace) -> Table:
    """Bytes of the integer step on each target."""
    yield ["Target", "Flash: `pt_int.c`", "TOA only", "State", "Stack", "Library routines"]
    for name in options.targets:
        *found, needs = sizes.measure_integers(TARGETS[name], options.csrc)
        yield [name, *found, ", ".join(f"`{routine}`" for routine in sorted(needs)) or "none"]


def any_motion(options: argparse.Namespace) -> Table:
    """The TOA step for any motion beside the paper's: its most cycles, and its flash at -Os."""
    yield ["Rule", "States", "Cycles: 2-D, 4 anchors", "3-D, 8 anchors", "Flash"]
    bench, rounds = _bench(options), scenes.rounds().values()
    paper, general, _ = sizes.measure_rules(TARGETS["cortex-m4f"], options.csrc)
    yield ["The paper's", 2, *(max(bench.toa_steps(scene)[0]).cycles for scene in rounds), paper]
    for name, order, waves in (("Order 3", 3, ()), ("Order 4, two frequencies", 4, (0.1, 0.3))):
        gains = design.for_motion(1, 16, order, waves)
        assert isinstance(gains, MotionGains)
        most = (max(bench.toa_steps(scene, gains)[0]).cycles for scene in rounds)
        yield [name, len(gains.gain), *most, general]


def odometry(options: argparse.Namespace) -> Table:
    """Cycles of the odometer's calls: the mean in 2-D, and the most in the hostile scenes."""
    yield ["Scene", "`pt_odometer_move`", "`pt_odometer_poll`"]
    bench, parts = _bench(options), ("move", "poll")
    for scene in (scene for scene in scenes.ordinary() if scene.suits_odometry):
        driven, _ = bench.odometer(scene)
        yield [f"Mean: {scene.name}", *(round(driven.mean(part)) for part in parts)]
    for count in options.anchors:
        played = scenes.hostile(count, options.seed, options.every)
        calls = list(cycles.worst_odometer_calls(bench, played))
        most = (max((c.cycles for c in calls if c.part == part), default="") for part in parts)
        yield [f"Worst: {count} anchors", *most]


def odometry_memory(options: argparse.Namespace) -> Table:
    """Bytes that the odometer adds to a locator program on each target."""
    yield ["Target", "Flash", "State", "Stack: move", "poll"]
    for name in options.targets:
        yield [name, *sizes.measure_odometer(TARGETS[name], options.csrc)[:4]]


TABLES: dict[str, Callable[[argparse.Namespace], Table]] = {
    table.__name__: table
    for table in (
        builds,
        job,
        processors,
        spikes,
        worst,
        memory,
        uno,
        integer,
        integer_memory,
        any_motion,
        odometry,
        odometry_memory,
    )
}


def _parse() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("tables", nargs="*", metavar="TABLE", help=f"{', '.join(TABLES)} (default: all)")
    add("--csrc", type=lambda name: Path(name).resolve(), default=CSRC, help="the sources to meter")
    add("--cpu", choices=TIMINGS, default="m4f", help="the timing model")
    add("--flags", type=shlex.split, default=[], help="for the cycle tables, as in --flags=-Os")
    add("--anchors", type=int, nargs="+", default=[4, 8, 16, 32, 64], help="for worst and odometry")
    add("--every", type=int, default=1, metavar="N", help="for worst: play one scene in N")
    add("--seed", type=int, default=0, help="for worst")
    add(
        "--targets", nargs="+", choices=TARGETS, default=list(TARGETS), help="for the memory tables"
    )
    options = parser.parse_args()
    if unknown := set(options.tables) - TABLES.keys():
        parser.error(f"unknown table {unknown.pop()}: the tables are {', '.join(TABLES)}")
    if not (options.csrc / "pytracker.h").is_file():
        parser.error(f"{options.csrc} has no pytracker.h")
    if not all(2 <= count <= 255 for count in options.anchors):
        parser.error("--anchors must be from 2 to 255")
    if options.every < 1 or options.seed < 0:
        parser.error("--every must be at least 1, and --seed at least 0")
    return options


def main() -> None:
    """Print the tables in Markdown, each row as soon as it is known."""
    options = _parse()
    for name in options.tables or TABLES:
        for number, row in enumerate(TABLES[name](options)):
            print("|", " | ".join(map(str, row)), "|", flush=True)
            if number == 0:
                print("|---|" + "--:|" * (len(row) - 1))
        print()


if __name__ == "__main__":
    main()
