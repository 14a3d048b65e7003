"""Flash, state and stack of csrc/ on a target, at -Os."""

import re
import subprocess
import tempfile
from dataclasses import dataclass
from pathlib import Path

from benchmarks.firmware.instructions import CSRC, HERE
from examples.firmware.emulate import Target, compiler

PUBLIC = re.findall(r"#define (pt_\w+) PT_LINK_NAME", (CSRC / "pytracker.h").read_text())
PAPER = ["pt_rule_init", "pt_toa_step"]
STATE = """
    #include "pytracker.h"
    char paper[sizeof(pt_rule) + PT_RULE_STORAGE(3) * sizeof(pt_real)];
    char locator[sizeof(pt_locator) + 8 * sizeof(pt_link)];
"""


@dataclass(frozen=True)
class Sizes:
    """Bytes. Library routines, such as memset and software floating point, are not counted."""

    flash: dict[str, int]  # "paper", "all", and "EKF" in 3-D
    state: dict[str, int]  # "paper" in 3-D, "locator" with 8 anchors, and "EKF" likewise
    stack: dict[str, int]  # the deepest chain of calls from each function
    writable: int  # .data and .bss
    needs: set[str]  # from outside


def _output(target: Target, tool: str, *arguments: object) -> str:
    return subprocess.check_output([f"{target.prefix}{tool}", *map(str, arguments)], text=True)


def _linked(target: Target, objects: list[Path], roots: list[str], image: Path) -> tuple[int, int]:
    """Flash and RAM of what the roots reach, with library routines left unresolved."""
    flags = [word for word in compiler(target) if not word.startswith("--specs")]
    flags += [
        "-nostdlib",
        "-Wl,--gc-sections,--unresolved-symbols=ignore-all",
        f"-Wl,-e,{roots[0]}",
    ]
    subprocess.run(
        [*flags, *(f"-Wl,-u,{root}" for root in roots), *objects, "-o", image], check=True
    )
    text, data, bss = map(int, _output(target, "size", image).splitlines()[1].split()[:3])
    return text + data, data + bss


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
        callees.setdefault(caller.split(".")[0], set()).update(re.findall(r"\w+", records))

    def depth(name: str) -> int:
        return frames[name] + max(
            map(depth, callees.get(name, set()) & frames.keys() - {name}), default=0
        )

    return {name.removesuffix("_f32"): depth(name) for name in frames}


def measure(target: Target) -> Sizes:
    """Compile and link, and read the sizes off."""
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        (folder / "state.c").write_text(STATE + '#include "ekf.h"\nchar EKF[sizeof(ekf) + 8 * 4];')
        flags = [
            *compiler(target),
            "-Os",
            "-fstack-usage",
            "-fno-common",
            "-DDIMS=3",
            f"-I{CSRC}",
            f"-I{HERE}",
            "-c",
        ]
        subprocess.run([*flags, *sorted(CSRC.glob("*.c")), "state.c"], cwd=folder, check=True)
        subprocess.run([*flags, "-fno-math-errno", HERE / "ekf.c"], cwd=folder, check=True)
        objects, ekf, image = sorted(folder.glob("pt_*.o")), folder / "ekf.o", folder / "image.elf"
        flash = {"EKF": _linked(target, [ekf], ["ekf_init", "ekf_range", "ekf_round"], image)[0]}
        for name, roots in (("paper", PAPER), ("all", PUBLIC)):
            flash[name], writable = _linked(
                target, objects, [f"{root}_f32" for root in roots], image
            )
        symbols = [
            line.split() for line in _output(target, "nm", "-S", folder / "state.o").splitlines()
        ]
        needs = {
            line.split()[1]
            for line in _output(target, "nm", "-u", *objects).splitlines()
            if " U " in line
        }
        return Sizes(
            flash,
            {words[3]: int(words[1], 16) for words in symbols if len(words) == 4},
            _stack(target, folder, [*objects, ekf]),
            writable,
            {name for name in needs if not name.startswith("pt_")},
        )
