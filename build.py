"""The cffi build: one extension for each precision. `python build.py` builds them in place."""

import os
import re
import runpy
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parent

if __name__ == "__main__" and __spec__ is not None:
    # `python -m build` found this file instead of the packaging tool. Hand over to the tool.
    sys.path[:] = [entry for entry in sys.path if Path(entry).resolve() != ROOT]
    try:
        runpy.run_module("build", run_name="__main__", alter_sys=True)
    except ImportError:
        sys.exit("`python -m build` needs `pip install build`; `python build.py` builds in place.")
    sys.exit()

from cffi import FFI  # noqa: E402  (the hand-over above must work without cffi)

FOLDERS = (ROOT / "csrc", ROOT / "pytracker" / "trackers" / "host")
# The last two let calls between csrc's files be inlined.
FLAGS = ["-O2", "-g0", "-fno-math-errno", "-fvisibility=hidden", "-finline-limit=600"]
MSVC_FLAGS = ["/std:c11", "/fp:precise", "/utf-8"]  # without the first, it lacks C99's restrict
HEADERS = (FOLDERS[0] / "pytracker.h", FOLDERS[0] / "pytracker_int.h", FOLDERS[1] / "host.h")


def declarations(header: Path) -> str:
    """The header as cffi reads it: no preprocessor lines, C++ braces or pt_real typedefs."""
    text = header.read_text(encoding="utf-8").replace("\\\n", "")
    text = re.sub(r"#ifdef __cplusplus.*?#endif", "", text, flags=re.DOTALL)
    return re.sub(r"^(#.*|typedef \w+ pt_real;)$", "", text, flags=re.MULTILINE)


def extension(bits: int) -> FFI:
    """The builder of pytracker.trackers._c32 or _c64."""
    ffi = FFI()
    ffi.cdef(f"typedef {'double' if bits == 64 else 'float'} pt_real;")
    for header in HEADERS:
        ffi.cdef(declarations(header))
    ffi.cdef('extern "Python" int pt_python_gradient(void *, size_t, const pt_real *, pt_real *);')
    # One translation unit, so that the two precisions never share an object file.
    sources = [path for folder in FOLDERS for path in sorted(folder.glob("*.c"))]
    ffi.set_source(
        f"pytracker.trackers._c{bits}",
        "\n".join(f'#include "{path.name}"' for path in sources),
        include_dirs=[str(folder) for folder in FOLDERS],
        depends=[os.path.relpath(path) for folder in FOLDERS for path in folder.glob("*.[ch]")],
        define_macros=[("PT_DOUBLE", str(int(bits == 64)))],
        extra_compile_args=MSVC_FLAGS if os.name == "nt" else FLAGS,
        py_limited_api=True,
    )
    return ffi


float32 = extension(32)
float64 = extension(64)

if __name__ == "__main__":
    for builder in (float32, float64):
        # Built aside and then renamed, because a running program may have the old one loaded.
        with tempfile.TemporaryDirectory(dir=ROOT, prefix=".build-") as scratch:
            built = Path(builder.compile(tmpdir=scratch))
            suffix = ".pyd" if os.name == "nt" else ".abi3.so"
            print(built.replace(FOLDERS[1].parent / (built.name.split(".")[0] + suffix)))
