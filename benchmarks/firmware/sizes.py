"""Flash, state and stack of csrc/ on a target, at -Os unless said. Only public names are used."""

import re
import subprocess
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

from benchmarks.firmware.jobs import CSRC
from benchmarks.firmware.machine import HERE
from examples.firmware.emulate import TARGETS, Target, compiler

README = HERE.parent.parent / "README.md"
UNO = replace(TARGETS["avr"], cpu="-mmcu=atmega328p")
UNO_FLASH, UNO_RAM = 32768 - 512, 2048  # bytes; the boot loader takes 512
STATE = """
    #include "ekf.h"
    char paper[sizeof(pt_rule) + PT_RULE_STORAGE(3) * sizeof(pt_real)];
    char locator[sizeof(pt_locator) + 8 * sizeof(pt_link)];
    char EKF[sizeof(ekf) + 8 * sizeof(ekf_link)];
"""
NO_OUTPUT = "#define printf(...) (void)0"  # printing is not the locator's flash


@dataclass(frozen=True)
class Sizes:
    """Bytes. Only flash["program"] counts library routines, such as memset and software floats."""

    flash: dict[str, int]  # "paper", "program" with every locator call, "all", and "EKF" in 3-D
    state: dict[str, int]  # "paper" in 3-D, "locator" with 8 anchors, and "EKF" likewise
    stack: dict[str, int]  # the deepest chain of calls from each public function, and ekf_round
    writable: int  # .data and .bss
    needs: set[str]  # from outside


def _output(target: Target, tool: str, *arguments: object) -> str:
    return subprocess.check_output([f"{target.prefix}{tool}", *map(str, arguments)], text=True)


def _compile(target: Target, folder: Path, sources: Sequence[Path], *flags: str) -> list[Path]:
    """The objects, which are left in `folder` with their stack reports."""
    command = [*compiler(target), "-Os", "-fstack-usage", "-fno-common", *flags, "-c"]
    subprocess.run([*command, *sources], cwd=folder, check=True)
    return [folder / f"{source.stem}.o" for source in sources]


def _write(path: Path, text: str) -> Path:
    path.write_text(text, encoding="utf-8")
    return path


def _example() -> str:
    """The README's C example."""
    return README.read_text("utf-8").split("```c\n")[1].split("```")[0]


def _size(target: Target, files: Sequence[Path]) -> tuple[int, int]:
    """Flash and static RAM."""
    totals = _output(target, "size", "--totals", *files).splitlines()[-1]
    text, data, bss = map(int, totals.split()[:3])
    return text + data, data + bss


def _linked(
    target: Target, objects: Sequence[Path], roots: Sequence[str], *flags: str
) -> tuple[int, int]:
    """Flash and static RAM of what the roots reach."""
    image = objects[0].with_name("image.elf")
    command = compiler(target)
    if "-nostdlib" in flags:
        command = [word for word in command if not word.startswith("--specs")]
    command += ["-Wl,--gc-sections", *(f"-Wl,-u,{root}" for root in roots)]
    subprocess.run([*command, *objects, *flags, "-o", image], check=True)
    return _size(target, [image])


def _own_flash(target: Target, objects: Sequence[Path], *roots: str) -> int:
    """With library routines left unresolved."""
    flags = ["-nostdlib", "-Wl,--unresolved-symbols=ignore-all", f"-Wl,-e,{roots[0]}"]
    return _linked(target, objects, roots, *flags)[0]


def _symbols(target: Target, objects: Sequence[Path], option: str) -> set[str]:
    return set(re.findall(r" [A-Za-z] (\S+)", _output(target, "nm", option, *objects)))


def _stack(target: Target, folder: Path, objects: list[Path]) -> dict[str, int]:
    frames: dict[str, int] = {}
    for line in (
        line for report in folder.glob("*.su") for line in report.read_text().splitlines()
    ):
        place, size, _ = line.split("\t")
        name = place.split(":")[-1].split(".")[0]
        frames[name] = max(int(size), frames.get(name, 0))
    callees: dict[str, set[str]] = {}
    for part in _output(target, "objdump", "-r", *objects).split("RELOCATION RECORDS FOR [.text.")[
        1:
    ]:
        caller, _, records = part.split("\n\n")[0].partition("]")
        callees.setdefault(caller.removeprefix("startup.").split(".")[0], set()).update(
            re.findall(r"\w+", records)
        )

    def depth(name: str) -> int:
        return frames[name] + max(
            map(depth, callees.get(name, set()) & frames.keys() - {name}), default=0
        )

    return {name.removesuffix("_f32"): depth(name) for name in frames}


def measure(target: Target, csrc: Path = CSRC, build: Sequence[str] = ()) -> Sizes:
    """Compile with the `build` flags, link, and read the sizes off."""
    public = re.findall(r"#define (pt_\w+) PT_LINK_NAME", (csrc / "pytracker.h").read_text("utf-8"))
    calls = [f"{name}_f32" for name in public if name.startswith("pt_locator_")]
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        objects = _compile(target, folder, sorted(csrc.glob("*.c")), f"-I{csrc}", *build)
        others = [
            HERE / "ekf.c",
            _write(folder / "state.c", STATE),
            _write(folder / "main.c", _example().replace("#include <stdio.h>", NO_OUTPUT)),
        ]
        flags = ["-DDIMS=3", "-fno-math-errno", f"-I{csrc}", f"-I{HERE}", *build]
        ekf, state, program = _compile(target, folder, others, *flags)
        bare = ["-nostartfiles", "-Wl,-e,main", "-lm"]
        everything, writable = _size(target, objects)
        flash = {
            "paper": _own_flash(target, objects, "pt_rule_init_f32", "pt_toa_step_f32"),
            "program": _linked(target, [*objects, program], calls, *bare)[0],
            "all": everything,
            "EKF": _own_flash(target, [ekf], "ekf_init", "ekf_range", "ekf_round", "ekf_estimate"),
        }
        arrays = re.findall(r" (\w+) B (\w+)", _output(target, "nm", "-S", state))
        stack = _stack(target, folder, [*objects, ekf])
        return Sizes(
            flash,
            {name: int(size, 16) for size, name in arrays},
            {name: stack[name] for name in [*public, "ekf_round"]},
            writable,
            _symbols(target, objects, "-u") - _symbols(target, objects, "--defined-only"),
        )


class IntSizes(NamedTuple):
    """Bytes of pt_int.c, without library routines."""

    flash: int  # all of it
    toa_flash: int  # what pt_int_toa_init and pt_int_toa_step reach
    state: int  # a pt_int_toa
    stack: int  # of pt_int_toa_step
    needs: set[str]  # from outside


def measure_integers(target: Target, csrc: Path = CSRC) -> IntSizes:
    """Compile and link the integer step alone."""
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        sources = [csrc / "pt_int.c", HERE / "int_driver.c"]
        code, driver = _compile(target, folder, sources, f"-I{csrc}")
        state = re.findall(r" (\w+) B toa$", _output(target, "nm", "-S", driver), re.MULTILINE)
        return IntSizes(
            _size(target, [code])[0],
            _own_flash(target, [code], "pt_int_toa_init", "pt_int_toa_step"),
            int(state[0], 16),
            _stack(target, folder, [code])["pt_int_toa_step"],
            _symbols(target, [code], "-u"),
        )


def measure_rules(target: Target, csrc: Path = CSRC) -> tuple[int, int, set[str]]:
    """Flash of the paper's TOA step and of that for any motion, without library routines; and the
    symbols of the second in a program that has only the first."""
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        sources = [csrc / f"pt_{name}.c" for name in ("rule", "toa", "motion")]
        objects = _compile(target, folder, sources, f"-I{csrc}")
        general = _own_flash(target, objects, "pt_motion_init_f32", "pt_motion_toa_step_f32")
        paper = _own_flash(target, objects, "pt_rule_init_f32", "pt_toa_step_f32")
        linked = _symbols(target, [folder / "image.elf"], "--defined-only")
        return paper, general, {name for name in linked if "motion" in name}


class OdometerSizes(NamedTuple):
    """Bytes that odometry takes."""

    flash: int  # that its three calls add to the README's example, with library routines
    state: int  # a pt_odometer
    move_stack: int
    poll_stack: int
    unasked: set[str]  # its symbols in that example as it stands, which never calls it


def measure_odometer(target: Target, csrc: Path = CSRC) -> OdometerSizes:
    """Link the README's example with the odometer's calls, and without."""
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        sources = [
            *sorted(csrc.glob("*.c")),
            _write(folder / "main.c", _example().replace("#include <stdio.h>", NO_OUTPUT)),
            _write(folder / "state.c", '#include "pytracker.h"\npt_odometer wheels;\n'),
        ]
        *objects, state = _compile(target, folder, sources, f"-I{csrc}")
        own = _symbols(target, [folder / "pt_odometer.o"], "--extern-only")
        calls = sorted(name for name in own if name.startswith("pt_odometer_"))
        bare = ["-nostartfiles", "-Wl,-e,main", "-lm"]
        driven, plain = (_linked(target, objects, roots, *bare)[0] for roots in (calls, []))
        stack = _stack(target, folder, objects)
        return OdometerSizes(
            driven - plain,
            _size(target, [state])[1],
            stack["pt_odometer_move"],
            stack["pt_odometer_poll"],
            _symbols(target, [folder / "image.elf"], "--defined-only") & set(calls),
        )


def example_on_uno(csrc: Path = CSRC) -> tuple[int, int]:
    """Flash, and RAM with the deepest stack, of the README's example with avr-libc."""
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        sources = [*sorted(csrc.glob("*.c")), _write(folder / "main.c", _example())]
        objects = _compile(UNO, folder, sources, f"-I{csrc}", "-std=gnu99")
        flash, static = _linked(UNO, objects, ["main"], "-lm")
        return flash, static + _stack(UNO, folder, objects)["main"]
