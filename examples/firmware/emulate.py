"""Build C files for a microcontroller, and run them in an emulator.

python examples/firmware/emulate.py cortex-m4f firmware/*.c
"""

import argparse
import re
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

BOARDS = Path(__file__).resolve().parent / "boards"
QEMU = "-display none -monitor none -serial none -nic none"
SEMIHOSTING = f"{QEMU} -semihosting-config enable=on,target=native -kernel"


@dataclass(frozen=True)
class Target:
    """A processor: how to compile for it, and what emulates it."""

    prefix: str  # of the GNU tools
    cpu: str  # compiler flags
    board: str  # source file in boards/
    link: str  # linker flags
    emulator: str  # command, to be followed by the image

    @property
    def tools(self) -> tuple[str, str]:
        """The programs that must be installed."""
        return f"{self.prefix}gcc", self.emulator.split()[0]


def _semihosted(prefix: str, cpu: str, flash: int, ram: int, machine: str) -> Target:
    link = f"-nostartfiles -Wl,--defsym=flash_origin={flash},--defsym=ram_origin={ram}"
    return Target(
        prefix, cpu, "semihosting.c", f"{link} -Tsemihosting.ld", f"{machine} {SEMIHOSTING}"
    )


def _arm(cpu: str, machine: str) -> Target:
    flags = f"-mthumb -mcpu={cpu} --specs=nano.specs"
    return _semihosted("arm-none-eabi-", flags, 0, 0x20000000, f"qemu-system-arm -M {machine}")


def _riscv(arch: str, abi: str) -> Target:
    flags = f"-march={arch} -mabi={abi} -mcmodel=medany --specs=picolibc.specs"
    machine = "qemu-system-riscv32 -M virt -bios none"
    return _semihosted("riscv64-unknown-elf-", flags, 0x80000000, 0x80100000, machine)


TARGETS = {
    "cortex-m0": _arm("cortex-m0", "microbit"),
    "cortex-m4f": _arm("cortex-m4 -mfloat-abi=hard -mfpu=fpv4-sp-d16", "mps2-an386"),
    "cortex-m7": _arm("cortex-m7 -mfloat-abi=hard -mfpu=fpv5-d16", "mps2-an500"),
    "rv32imac": _riscv("rv32imac", "ilp32"),
    "rv32imafc": _riscv("rv32imafc", "ilp32f"),
    "avr": Target("avr-", "-mmcu=atmega2560", "avr.c", "", "simavr -m atmega2560 -f 16000000"),
}


def compiler(target: Target) -> list[str]:
    """The start of a compiler command."""
    return [f"{target.prefix}gcc", *target.cpu.split(), "-ffunction-sections", "-fdata-sections"]


def build(target: Target, sources: Sequence[Path], image: Path, flags: Sequence[str]) -> None:
    """Compile `sources` with `flags`, and link them with the board's start-up code."""
    link = [f"-L{BOARDS}", *target.link.split(), "-Wl,--gc-sections", "-lm", "-o", str(image)]
    board = ["-x", "c", str(BOARDS / target.board), "-x", "none"]
    subprocess.run([*compiler(target), f"-I{BOARDS}", *flags, *sources, *board, *link], check=True)


def run(target: Target, image: Path, given: str = "") -> tuple[int, str]:
    """The exit code (always 0 on AVR) and output of an image, with `given` as its input."""
    command = [*target.emulator.split(), str(image)]
    done = subprocess.run(command, input=given, capture_output=True, text=True, timeout=300)
    if target.board == "avr.c":  # simavr colours each line, and shows its end as a dot
        return done.returncode, re.sub(r"\x1b\[\d+m|\.(?=\n)", "", done.stderr)
    return done.returncode, re.sub(r"qemu.*: warning: nic .*\n", "", done.stderr)


def main() -> int:
    """The command line."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("target", choices=TARGETS)
    parser.add_argument("sources", nargs="+", type=Path)
    parser.add_argument("--input", type=Path, help="a file for the program to read (not on AVR)")
    arguments, flags = parser.parse_known_args()
    target = TARGETS[arguments.target]
    for tool in target.tools:
        if shutil.which(tool) is None:
            parser.error(f"{tool} is not installed; docs/compilers.md lists the packages")
    with tempfile.TemporaryDirectory() as scratch:
        image = Path(scratch, "image.elf")
        try:
            build(target, arguments.sources, image, ["-O2", *flags])
            code, output = run(
                target, image, arguments.input.read_text() if arguments.input else ""
            )
        except (subprocess.SubprocessError, OSError) as error:
            parser.error("the build failed" if not image.exists() else str(error))
    print(output, end="")
    return code


if __name__ == "__main__":
    sys.exit(main())
