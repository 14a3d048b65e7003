"""The cycles that a run of Thumb instructions takes, with zero wait states.

Table and section numbers are those of the Cortex-M4 Technical Reference Manual, Arm DDI 0439D.
The prices were checked against its Table 3-1 (loads, stores and branches), section 3.3.2 (their
pairing) and Table 7-1 (the FPU). Three models span what it leaves open, such as the pipeline's
refill. The Cortex-M0+'s prices were checked only against NXP's LPC800 manual, for arithmetic, and
against other cycle models that quote Arm's table.

Code in slow flash takes longer. The caller's own instructions are not counted, and one that an IT
block skips is counted in full.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

FLOAT_DIVIDE = 14  # cycles of vdiv and vsqrt
MULTIPLY_ADD = r"v(n?ml[as]|fn?m[as])"
ARITHMETIC = rf"v(add|sub|n?mul|div|sqrt|cvt)|{MULTIPLY_ADD}"
NO_RESULT = r"v|ld|st|push|pop|cm[pn]|tst|teq|it|nop|cbn?z|tb[bh]|b(?!ic|f[ci])"
CORE_REGISTER = r"r\d+|sb|sl|fp|ip|sp|lr|pc"


@dataclass(frozen=True)
class Instruction:
    """One executed instruction, as Capstone spells it."""

    address: int
    size: int  # bytes
    name: str
    text: str  # the operands

    def is_a(self, pattern: str) -> bool:
        """Whether the name starts so. A condition or a width may follow."""
        return re.match(pattern, self.name) is not None

    def jumps_to(self, following: "Instruction") -> bool:
        """Whether control reached `following` by a taken branch."""
        return following.address != self.address + self.size

    @cached_property
    def operands(self) -> list[str]:
        """The registers, in order."""
        return re.findall(rf"\b(?:[sd]\d+|{CORE_REGISTER})\b", self.text)

    @cached_property
    def words(self) -> int:
        """How many words it loads or stores."""
        if "{" in self.text:
            moved = re.findall(r"\w+", self.text.partition("{")[2])
        elif self.is_a("v?(ldr|str)"):
            moved = re.findall(r"\w+", self.text.partition("[")[0])
        else:
            moved = []
        return sum(2 if re.fullmatch(r"d\d+", register) else 1 for register in moved)

    @cached_property
    def pointers(self) -> list[str]:
        """The registers that form the address of a load or store."""
        if self.is_a("v?(push|pop)"):
            return ["sp"]
        if self.is_a("v?(ldm|stm)"):
            return self.operands[:1]
        return re.findall(rf"\b(?:{CORE_REGISTER})\b", self.text.partition("[")[2])

    @property
    def is_single_transfer(self) -> bool:
        """A load or store of one register, which may share a cycle with its neighbour."""
        return self.is_a("v?(ldr|str)") and self.words == 1


NOTHING = Instruction(0, 0, "nop", "")


@dataclass(frozen=True)
class CortexM4:
    """The fields are what the manual leaves open."""

    refill: int = 2  # P, the cycles that a taken branch adds: 1 to 3
    integer_divide: int = 7  # 2 to 12
    pairs_floats: bool = True  # vldr and vstr pipeline as ldr and str do
    folds_it: bool = False  # an IT after a 16-bit instruction is free
    literal_wait: int = 0  # a load from the code contends with the fetch: 0 or 1

    def cycles(self, run: Sequence[Instruction]) -> int:
        """Until the last instruction is complete, less its refill if it jumps."""
        now = divider_free = 0
        for before, this in pairwise([NOTHING, *run]):
            if before is not NOTHING and before.jumps_to(this):
                now += self._refill(before)
            if this.is_a("v"):  # 7.2.3: only integer instructions run beside a divide
                now = max(now, divider_free)
            now += self._stall(before, this)
            if this.is_a("vdiv|vsqrt"):
                divider_free = now + FLOAT_DIVIDE
            now += self._issue(before, this)
        return max(now, divider_free)

    def _refill(self, branch: Instruction) -> int:
        """3.3.2: a jump to an address that is loaded always takes the longest refill."""
        return 3 if branch.is_a("ldr|tb[bh]") else self.refill

    @staticmethod
    def _stall(before: Instruction, this: Instruction) -> bool:
        """Whether `this` waits a cycle for the result of the instruction before it."""
        if before.is_a(ARITHMETIC):  # 7.2.3; a multiply-add reads its addend a cycle later
            sources = this.operands if this.is_a("vst|vpush|vcmp") else this.operands[1:]
            return before.operands[0] in sources and not this.is_a("vld|vpop")
        if before.is_a(NO_RESULT) or not before.operands:
            return False
        return before.operands[0] in this.pointers  # 3.3.2: an address is not forwarded

    def _issue(self, before: Instruction, this: Instruction) -> int:
        """Tables 3-1 and 7-1."""
        if this.is_single_transfer:
            return self._transfer(before, this)
        if this.words:
            return 1 + this.words
        if this.is_a(f"{MULTIPLY_ADD}|tb[bh]"):
            return 3
        if this.is_a("[su]div"):
            return self.integer_divide
        if this.is_a("vmov") and re.search(CORE_REGISTER, this.text):
            return 2
        if this.is_a("it") and self.folds_it and before.size == 2:
            return 0
        return 1

    def _transfer(self, before: Instruction, this: Instruction) -> int:
        """3.3.2: two cycles, or one for a store at a fixed offset and for what follows a load."""
        if this.is_a("str") and len(this.pointers) == 1:
            return 1
        paired = (
            before.is_single_transfer
            and before.is_a("v?ldr")
            and before.operands[0] not in this.pointers
            and this.operands[0] != "pc"
            and (self.pairs_floats or not (before.is_a("v") or this.is_a("v")))
        )
        return 2 - paired + self.literal_wait * ("pc" in this.pointers)


@dataclass(frozen=True)
class CortexM0Plus:
    """With the single-cycle multiplier."""

    refill: int = 1

    def cycles(self, run: Sequence[Instruction]) -> int:
        """Until the last instruction is complete, less its refill if it jumps."""
        jumps = sum(before.jumps_to(this) for before, this in pairwise(run))
        slow_jumps = sum(
            this.name == "bl" or (this.name == "pop" and "pc" in this.operands) for this in run
        )
        return sum(1 + this.words for this in run) + self.refill * jumps + slow_jumps


Timing = CortexM4 | CortexM0Plus
TIMINGS: dict[str, Timing] = {
    "m4f": CortexM4(),
    "m4f-low": CortexM4(refill=1, integer_divide=2, folds_it=True),
    "m4f-high": CortexM4(refill=3, integer_divide=12, pairs_floats=False, literal_wait=1),
    "m0plus": CortexM0Plus(),
}
