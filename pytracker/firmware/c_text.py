"""Generated C: the configuration, and the words of the self-test."""

import dataclasses
import re
import textwrap
from collections.abc import Collection, Iterable, Iterator

from pytracker.firmware.programs import PROGRAMS, integer, odometer, replay
from pytracker.firmware.vectors import Row, Vectors, bits
from pytracker.reference.real import Real
from pytracker.values.survey import Survey

NOTICE = "/* Written by pytracker export. Change the survey or settings, and export again. */"


def literal(value: Real) -> str:
    """An integer, or a real as a hex float, which every compiler reads to the same bits."""
    if isinstance(value, int):
        return str(value)
    digits, exponent = float(value).hex().split("p")
    suffix = "f" if value.itemsize == 4 else ""
    return f"{digits.rstrip('0').rstrip('.')}p{exponent}{suffix}"


def string(text: str) -> str:
    """A string literal that holds nothing but plain characters and octal escapes."""
    escaped = (
        chr(b) if re.fullmatch(r"[\w .-]", chr(b), re.ASCII) else f"\\{b:03o}"
        for b in text.encode(errors="replace")
    )
    return f'"{"".join(escaped)}"'


def _integer_anchors(survey: Survey) -> str:
    anchors = integer.site(survey)
    if anchors is None:
        return "\n/* No PT_INT_ANCHORS: the site is beyond the limits in pytracker_int.h. */\n"
    rows = "".join(f"    {', '.join(map(str, row))}, \\\n" for row in anchors)
    return f"""
/* For pt_int_toa_init, in mm: static const int32_t anchors[] = PT_INT_ANCHORS; */
#define PT_INT_DIMS {survey.dims}
#define PT_INT_ANCHORS {{ \\
{rows}}}
"""


def config_header(survey: Survey, odometry: bool) -> str:
    """pt_config.h"""
    wheels = "\nextern const pt_odometer_settings pt_odometer_config;" if odometry else ""
    origin = "".join(
        f"#define PT_ORIGIN_{axis} ({at!r})\n"
        for axis, at in zip("XYZ", [*survey.origin.tolist(), 0.0], strict=False)
    )
    return f"""{NOTICE}
#ifndef PT_CONFIG_H
#define PT_CONFIG_H

#include "pytracker.h"

#ifndef PT_LOCATOR_REVISION
#error "This pytracker.h has locator revision 1, which is too old: use the exported sources"
#endif

#define PT_ANCHOR_COUNT {len(survey)}

/* Add these to a position to put it in the survey's frame. */
{origin}{_integer_anchors(survey)}
#ifdef __cplusplus
extern "C" {{
#endif
extern const pt_settings pt_config;{wheels}
extern const char *const pt_anchor_names[PT_ANCHOR_COUNT]; /* in the order of their indices */
#ifdef __cplusplus
}}
#endif
#endif
"""


def _initializer(name: str, row: Row) -> str:
    """The lines of one member of a struct of settings."""
    if name != "bounds":
        return f"    {literal(row[0]) + ',':24} /* {name} = {row[0]!s} */\n"
    pairs = "".join(
        f"        {{{literal(least)}, {literal(greatest)}}}, /* bounds of {axis}"
        + (": none */\n" if least == greatest else f" = {least!s} to {greatest!s} */\n")
        for axis, least, greatest in zip("xyz", row[::2], row[1::2], strict=True)
    )
    return f"    {{\n{pairs}    }},\n"


def config_source(survey: Survey, locator: Vectors) -> str:
    """pt_config.c, from the setup of the locator's vectors."""
    anchors = "".join(
        f"    {{{{{', '.join(map(literal, row[:3]))}}}, {literal(row[3])}}}, "
        f"/* {', '.join(map(str, row))} */\n"
        for row in locator.anchors
    )
    names = "".join(f"    {string(name)},\n" for name in survey.names)
    values = "".join(_initializer(name, row) for name, row in locator.setup.items())
    return f"""{NOTICE}
#include "pt_config.h"

/* x, y, z and offset */
static const pt_anchor pt_anchors[PT_ANCHOR_COUNT] = {{
{anchors}}};

const char *const pt_anchor_names[PT_ANCHOR_COUNT] = {{
{names}}};

const pt_settings pt_config = {{
    pt_anchors,
{values}}};
"""


def odometer_config(vectors: Vectors) -> str:
    """The end of pt_config.c, from the setup of the odometer's vectors."""
    values = "".join(_initializer(name, vectors.setup[name]) for name in odometer.SIGMAS)
    return f"\nconst pt_odometer_settings pt_odometer_config = {{\n{values}}};\n"


def resolved(template: str, programs: Collection[str]) -> str:
    """A template with one branch of each `#ifdef PT_WITH_TOA` or `PT_WITH_RULE_OR_TOA`, by whether
    one of those is among the programs. They do not nest."""
    block = r"(?ms)^#ifdef PT_WITH_(\w+)\n(.*?)(?:^#else\n(.*?))?^#endif\n"

    def branch(found: re.Match[str]) -> str:
        return found[2] if set(found[1].lower().split("_or_")) & set(programs) else found[3] or ""

    return re.sub(block, branch, template)


def _words(rows: Iterable[Row]) -> Iterator[int]:
    for value in (value for row in rows for value in row):
        whole = isinstance(value, int)
        yield (value if whole else bits(value)) % 2**32
        if not whole and value.itemsize == 8:
            yield bits(value) >> 32


def _array_body(vectors: Vectors) -> str:
    words = _words(PROGRAMS[vectors.program].embedded(vectors))
    text = " ".join(f"0x{word:x}," for word in words)
    return textwrap.fill(text, 100, initial_indent="    ", subsequent_indent="    ")


def _program_words(vectors: Vectors, chosen: Collection[str] | None) -> str:
    name, body = vectors.program, _array_body(vectors)
    usual = "(!PT_SMALL_FLASH)" if PROGRAMS[name].large else "1"
    if vectors.setup.get("learn") == [1]:
        # A build without learning, as on a small AVR, must match the same run without it.
        plain = dataclasses.replace(vectors, setup=vectors.setup | {"learn": [0]})
        plain = dataclasses.replace(plain, outputs=list(replay(plain, plain.real)))
        body = f"#if !PT_LEARNING\n{_array_body(plain)}\n#else\n{body}\n#endif"
    return f"""
#define PT_TESTS_{name} {usual if chosen is None else int(name in chosen)}
static const uint32_t pt_{name}_words[] PT_IN_FLASH = {{
{body}
}};
"""


def vectors_header(runs: dict[str, Vectors], chosen: Collection[str] | None) -> str:
    """pt_selftest_vectors.h. The self-test runs the `chosen` programs, or else all that fit."""
    lines = [NOTICE, f"enum {{ PT_PROGRAM_COUNT = {len(runs)} }};"]
    if locator := runs.get("locator"):
        longest = max(row[1] for row in locator.inputs)
        if "odometer" in runs:
            longest = max(longest, odometer.longest_round(runs["odometer"]))
        lines.append(
            f"#define PT_VECTORS_REVISION {locator.revision} /* of the locator that gave them */"
        )
        lines.append(f"enum {{ PT_LONGEST_ROUND = {longest} }};")
    anchors = len(runs["int_toa"].anchors) if "int_toa" in runs else 1
    lines.append(f"enum {{ PT_INT_VECTORS_ANCHORS = {anchors} }};")
    each = " ".join(f"DO({name})" for name in runs)
    lines.append(f"#define PT_EACH_PROGRAM(DO) {each}")
    return "\n".join([*lines, "".join(_program_words(run, chosen) for run in runs.values())])
