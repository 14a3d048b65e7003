"""Count the instructions of each call in driver.c, from QEMU's trace of every instruction."""

import re
import subprocess
import tempfile
from collections import defaultdict
from pathlib import Path

import numpy as np

from examples.firmware.emulate import QEMU, Target, build, compiler
from pytracker import Trajectory, simulate

HERE = Path(__file__).resolve().parent
CSRC = HERE.parent.parent / "csrc"
RATE = 50  # calls a second, as in driver.c
ROUNDS, SETTLED = 400, 100  # calls in all, and at the start that a mean leaves out
ROOM = {
    2: [[0, 0], [8, 0], [8, 6], [0, 6]],
    3: [[x, y, z] for x in (0, 8) for y in (0, 6) for z in (0.2, 2.8)],
}
# An FPU's instruction, or the first instruction of a library routine.
SLOW = {
    "divides": r"\t[vf]div\.|<(__aeabi_fdiv|__divsf3)>:",
    "roots": r"\t[vf]sqrt\.|<(sqrtf?)>:",
}


def scene_header(dims: int, rounds: int, singles: bool) -> str:
    """A tag circling a room, with noise of the default range_sigma and 1 % spikes."""
    time = np.arange(1, rounds + 1) / RATE
    truth = Trajectory(time, simulate.circle(time, [4, 3, 1][:dims], 2, 0.5))
    log = simulate.measure(ROOM[dims], truth, simulate.Noise(sigma=0.1, spike_rate=0.01))

    def braced(values: np.ndarray) -> str:
        return "{" + ", ".join(f"{value:.4f}F" for value in values) + "}"

    anchors = ", ".join(f"{{{braced(point)}, 0}}" for point in np.array(ROOM[dims]))
    return f"""
        #define SINGLES {int(singles)}
        enum {{ COUNT = {len(ROOM[dims])}, ROUNDS = {rounds} }};
        static const pt_anchor anchors[] = {{{anchors}}};
        static const float start[] = {braced(truth.position[0])};
        static const float end[] = {braced(truth.position[-1])};
        static const IN_FLASH float ranges[][COUNT] = {{
            {", ".join(map(braced, log.value.reshape(rounds, -1)))}}};
    """


def _slow_addresses(target: Target, image: Path) -> dict[int, int]:
    """The address of each divide and square root, with its column in the counts."""
    listing = subprocess.check_output([f"{target.prefix}objdump", "-d", image], text=True)
    return {
        int(re.split("[: ]", line.strip())[0], 16): column
        for column, pattern in enumerate(SLOW.values(), 1)
        for line in listing.splitlines()
        if re.search(pattern, line)
    }


def _trace(target: Target, image: Path) -> dict[str, np.ndarray]:
    emulator = target.emulator
    if target.prefix == "avr-":  # simavr has no trace
        emulator = f"qemu-system-avr -M mega2560 {QEMU} -bios"
    help_text = subprocess.check_output([emulator.split()[0], "--help"], text=True)
    one_by_one = (
        "-accel tcg,one-insn-per-tb=on" if "one-insn-per-tb" in help_text else "-singlestep"
    )
    command = [*emulator.split(), str(image), *one_by_one.split(), "-d", "exec,nochain"]
    slow = _slow_addresses(target, image)
    calls, counts, in_main = defaultdict(list), [0, 0, 0], False
    with subprocess.Popen(command, stdin=subprocess.DEVNULL, stderr=subprocess.PIPE) as qemu:
        try:
            for line in qemu.stderr:
                fields, _, function = line.rstrip().partition(b"] ")
                if not line.startswith(b"Trace"):
                    continue
                if function == b"main":
                    in_main = True
                    continue
                if function == b"puts":
                    return {name: np.array(rows) for name, rows in calls.items()}
                if function == b"halt":
                    break
                if in_main:
                    counts, in_main = [0, 0, 0], False
                    calls[function.decode().removesuffix("_f32")].append(counts)
                counts[0] += 1
                if column := slow.get(int(fields.split(b"/")[1], 16)):
                    counts[column] += 1
        finally:
            qemu.kill()
    raise RuntimeError("a tracker lost the tag, so its count would mean nothing")


def count(target: Target, dims: int, singles: bool, rounds: int) -> dict[str, np.ndarray]:
    """For each function, (calls, 3): instructions, divides and square roots, at -O2."""
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        (folder / "scene.h").write_text(scene_header(dims, rounds, singles))
        flags = ["-O2", f"-DDIMS={dims}", f"-I{CSRC}", f"-I{folder}"]
        ekf, image = folder / "ekf.o", folder / "image.elf"
        favours = ["-ffp-contract=fast", "-fno-math-errno", "-c", HERE / "ekf.c", "-o", ekf]
        subprocess.run([*compiler(target), *flags, *favours], check=True)
        build(target, [*sorted(CSRC.glob("*.c")), HERE / "driver.c", ekf], image, flags)
        return _trace(target, image)
