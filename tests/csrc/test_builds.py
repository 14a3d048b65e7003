import graphlib
import re
import subprocess
from pathlib import Path

import numpy as np
import pytest

import pytracker
from pytracker import Settings, Survey, firmware
from pytracker.values.setup import c_setup
from tests.scenes import BOX
from tests.support import CSRC, ROOT, need_tools

WARNINGS = [
    "-Wall",
    "-Wextra",
    "-Wconversion",
    "-Wdouble-promotion",
    "-Wshadow",
    "-Wvla",
    "-pedantic",
    "-Werror",
]
CHECKS = "address,undefined,float-cast-overflow,float-divide-by-zero"
SANITIZE = [f"-fsanitize={CHECKS}", "-fno-sanitize-recover=all", "-g"]
EXAMPLE = ROOT / "examples" / "locate.c"


@pytest.mark.parametrize("double", [0, 1])
@pytest.mark.parametrize(
    "language", ["-xc -std=c99 -O2", "-xc -std=c99 -O0", "-xc++ -std=c++11 -Os"]
)
@pytest.mark.parametrize("compiler", ["gcc", "clang"])
def test_it_compiles_without_a_warning(compile_c, compiler, language, double):
    need_tools(compiler)
    done = compile_c(
        compiler, *language.split(), *WARNINGS, f"-DPT_DOUBLE={double}", "-shared", "-fPIC"
    )
    assert (done.returncode, done.stderr) == (0, "")


@pytest.mark.parametrize("double", [0, 1])
def test_all_the_c_compiles_and_links_for_windows(tmp_path, double):
    """As one translation unit, which is how the extension is built."""
    need_tools(mingw := "x86_64-w64-mingw32-gcc")
    sources = [*sorted(CSRC.glob("*.c")), *sorted(ROOT.glob("pytracker/trackers/host/*.c"))]
    (tmp_path / "all.c").write_text("".join(f'#include "{path}"\n' for path in sources))
    flags = ["-std=c11", "-O1", "-Wall", "-Werror", f"-DPT_DOUBLE={double}", f"-I{CSRC}", "-shared"]
    subprocess.run([mingw, *flags, tmp_path / "all.c", "-o", tmp_path / "all.dll"], check=True)
    assert (tmp_path / "all.dll").read_bytes().startswith(b"MZ")


FAST_MATH = ["-ffast-math", "-Ofast", "-ffinite-math-only"]


@pytest.mark.parametrize("flag", FAST_MATH)
def test_fast_math_stops_clang_and_the_flags_that_it_asks_for_mend_that(compile_c, flag):
    need_tools("clang")
    cure = "-fno-fast-math -ffp-contract=off"
    assert cure in compile_c("clang", flag, "-fsyntax-only").stderr
    assert compile_c("clang", flag, *cure.split(), "-fsyntax-only").returncode == 0


@pytest.mark.parametrize("flag", FAST_MATH)
def test_gcc_keeps_the_guards_under_fast_math(compile_c, flag, tmp_path):
    need_tools("gcc")
    assert compile_c("gcc", "-O2", flag, Path(__file__).with_name("guards.c")).stderr == ""
    subprocess.run(tmp_path / "program", check=True)


LEVELS = ["-O0", "-Os", "-O2", "-O2 -DPT_FAST_PATHS=0"]


@pytest.mark.parametrize("first", range(len(LEVELS)))
def test_files_built_at_different_levels_link_and_keep_the_bits(first, tmp_path):
    firmware.export(tmp_path, BOX, steps=20)
    for number, source in enumerate(sorted(tmp_path.glob("*.c")), first):
        level = LEVELS[number % len(LEVELS)].split()
        subprocess.run(["cc", *level, "-c", source], cwd=tmp_path, check=True)
    subprocess.run(["cc", *tmp_path.glob("*.o"), "-lm", "-o", tmp_path / "program"], check=True)
    assert subprocess.check_output(tmp_path / "program") == b"pytracker self-test passed\n"


def test_calls_between_the_files_run_one_way(tmp_path):
    subprocess.run(["cc", "-c", *CSRC.glob("*.c")], cwd=tmp_path, check=True)

    def symbols(path, which):
        return set(re.findall(r"pt_\w+", subprocess.check_output(["nm", which, path], text=True)))

    objects = sorted(tmp_path.glob("*.o"))
    home = {name: path.stem for path in objects for name in symbols(path, "--defined-only")}
    calls = {path.stem: {home[name] for name in symbols(path, "-u")} for path in objects}
    order = list(graphlib.TopologicalSorter(calls).static_order())  # raises on a cycle
    assert order.index("pt_vector") < order.index("pt_search") < order.index("pt_refresh")


def test_armclangs_fast_mode_stops_the_build(compile_c):
    assert "needs IEEE arithmetic" in compile_c("cc", "-D__ARM_FP_FAST", "-fsyntax-only").stderr


def test_a_math_header_with_only_square_roots_is_enough(compile_c, tmp_path):
    (tmp_path / "math.h").write_text("double sqrt(double x);\nfloat sqrtf(float x);\n")
    assert compile_c("cc", f"-I{tmp_path}", "-Werror", "-fsyntax-only").stderr == ""


def test_arithmetic_that_widens_stops_the_build(compile_c):
    need_tools("gcc")
    wide = compile_c(
        "gcc", "-U__FLT_EVAL_METHOD__", "-D__FLT_EVAL_METHOD__=2", "-std=c99", "-fsyntax-only"
    )
    assert "needs FLT_EVAL_METHOD 0" in wide.stderr


def test_mixing_precisions_is_a_link_error(compile_c, tmp_path):
    (tmp_path / "user.c").write_text(f'#define PT_DOUBLE 1\n#include "{EXAMPLE}"')
    assert "pt_locator_init_f64" in compile_c("cc", tmp_path / "user.c").stderr


def test_the_plain_c_example_follows_its_tag(compile_c, tmp_path):
    assert compile_c("cc", *WARNINGS, EXAMPLE).returncode == 0
    last = subprocess.check_output(tmp_path / "program", text=True).splitlines()[-1]
    assert last == "7.000 5.000"


def test_the_c_defaults_are_the_python_ones(compile_c, tmp_path):
    setup = c_setup(Survey(BOX), Settings())
    values = setup.integers | {
        name: float(np.float32(value)) for name, value in setup.reals.items()
    }
    checks = " && ".join(f"s.{name} == {value!r}" for name, value in values.items())
    program = (
        f"int main(void) {{ pt_settings s = PT_SETTINGS_DEFAULTS(0, 8, 3); return !({checks}); }}"
    )
    (tmp_path / "user.c").write_text(f'#include "pytracker.h"\n{program}')
    assert compile_c("cc", tmp_path / "user.c", sources=[]).returncode == 0
    subprocess.run(tmp_path / "program", check=True)


@pytest.mark.parametrize("dtype", ["float32", "float64"])
@pytest.mark.parametrize("compiler", ["gcc", "clang"])
def test_the_self_test_passes_under_sanitizers(compile_c, compiler, dtype, tmp_path):
    need_tools(compiler)
    firmware.export(tmp_path / "export", BOX, dtype=dtype)
    sources = sorted((tmp_path / "export").glob("*.c"))
    assert compile_c(compiler, "-O1", *SANITIZE, *WARNINGS, sources=sources).stderr == ""
    assert (
        subprocess.check_output(tmp_path / "program", text=True) == "pytracker self-test passed\n"
    )


@pytest.mark.parametrize("flags", ["-O1", "-Os -DPT_DOUBLE=1"])
def test_a_bounded_fuzz_run_is_clean(compile_c, flags, tmp_path):
    need_tools("clang")
    assert (
        compile_c(
            "clang",
            *flags.split(),
            "-fsanitize=fuzzer",
            *SANITIZE,
            Path(__file__).with_name("fuzz.c"),
        ).stderr
        == ""
    )
    options = ["-seed=1", "-runs=20000", "-max_len=600", "-len_control=0", "-print_coverage=1"]
    done = subprocess.run(
        [tmp_path / "program", *options], cwd=tmp_path, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr[-3000:]
    uncovered = set(re.findall(r"UNCOVERED_FUNC: .* pt_\w+ .*/(\w+\.c):", done.stderr))
    # A build for speed inlines these two files, and never calls their own copies.
    assert uncovered <= ({"pt_vector.c", "pt_model.c"} if flags == "-O1" else set())


CONSUMERS = {
    "add_subdirectory": f"add_subdirectory({CSRC} pytracker)",
    "FetchContent": f"""include(FetchContent)
        FetchContent_Declare(pytracker SOURCE_DIR {ROOT} SOURCE_SUBDIR csrc)
        FetchContent_MakeAvailable(pytracker)""",
    "find_package": "find_package(pytracker 0.1 REQUIRED)",
}


@pytest.mark.parametrize("way", CONSUMERS)
def test_cmake_projects_can_use_it(way, tmp_path):
    need_tools("cmake", "make")

    def cmake(*arguments):
        subprocess.run(
            ["cmake", *map(str, arguments)], cwd=tmp_path, check=True, capture_output=True
        )

    if way == "find_package":
        cmake("-S", CSRC, "-B", "library", "-DPYTRACKER_DOUBLE=ON")
        cmake("--build", "library")
        cmake("--install", "library", "--prefix", "prefix")
    (tmp_path / "CMakeLists.txt").write_text(
        f"""cmake_minimum_required(VERSION 3.18)
        project(user C)
        {CONSUMERS[way]}
        add_executable(user {EXAMPLE})
        target_link_libraries(user pytracker::pytracker)"""
    )
    cmake("-S", ".", "-B", "out", f"-DCMAKE_PREFIX_PATH={tmp_path / 'prefix'}")
    cmake("--build", "out")
    assert "7.000 5.000" in subprocess.check_output(tmp_path / "out" / "user", text=True)


def test_the_manifests_have_the_packages_version():
    version = pytracker.__version__
    for name in ("CMakeLists.txt", "idf_component.yml", "library.json", "library.properties"):
        assert re.search(
            rf"version\W+{re.escape(version)}\b", (CSRC / name).read_text(), re.IGNORECASE
        )
