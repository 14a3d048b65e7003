"""Sizes and modelled cycles on the Cortex-M4F. They are the same on every run."""

import pytest

from benchmarks.firmware import cycles, scenes, sizes
from benchmarks.firmware.integers import SITES, IntBench
from benchmarks.firmware.jobs import Bench
from benchmarks.firmware.machine import Machine
from benchmarks.firmware.timing import TIMINGS
from examples.firmware.emulate import TARGETS
from tests.support import need_tools

M4F = TARGETS["cortex-m4f"]
GCC = f"{M4F.prefix}gcc"


@pytest.fixture(scope="module")
def bench():
    need_tools(GCC)
    return Bench()


@pytest.fixture(scope="module")
def matches(bench):
    return cycles.matches(bench)


def test_flash_state_and_stack():
    need_tools(GCC)
    found = sizes.measure(M4F)
    assert 300 < found.flash["paper"] <= 1024
    assert 4000 < found.flash["program"] <= 18 * 1024
    assert 4000 < found.flash["all"] <= 22.5 * 1024
    assert found.state["locator"] <= 600
    assert found.stack["pt_locator_refresh"] > found.stack["pt_toa_step"] > 0
    assert max(found.stack.values()) <= 768
    assert found.writable == 0
    assert found.needs <= {"sqrtf", "memcpy", "memmove", "memset"}


def test_a_program_that_does_not_call_the_rule_for_any_motion_links_none_of_it():
    need_tools(GCC)
    paper, general, unasked = sizes.measure_rules(M4F)
    assert paper < general < 1400
    assert not unasked


def test_the_readme_example_fits_an_arduino_uno():
    need_tools("avr-gcc")
    flash, ram = sizes.example_on_uno()
    assert 4000 < flash <= sizes.UNO_FLASH
    assert 400 < ram <= sizes.UNO_RAM


@pytest.mark.parametrize(("dims", "most"), [(2, 330), (3, 640)])
def test_the_toa_step_takes_one_root_and_one_divide_for_each_anchor(bench, dims, most):
    rounds = scenes.rounds()
    costs, error = bench.toa_steps(rounds[dims])
    count = len(rounds[dims].anchors)
    assert error < 0.5
    assert {(cost.divides, cost.roots) for cost in costs} == {(count, count)}
    assert max(cost.cycles for cost in costs) <= most


@pytest.mark.parametrize(("dims", "count", "most"), [(2, 4, 650), (3, 8, 1400)])
def test_the_integer_step_is_short_on_a_cortex_m0(dims, count, most):
    need_tools(GCC)
    bench, scene = IntBench(), scenes.rounds()[dims]
    assert len(scene.anchors) == count
    for site, (_, range_error) in SITES.items():
        costs, error = bench.steps(scene, site)
        assert range_error or error < 0.5
        assert most / 2 < max(cost.instructions for cost in costs) <= most, site


@pytest.mark.parametrize("name", ["cortex-m0", "cortex-m4f", "rv32imac"])
def test_the_integer_step_is_small_and_needs_no_library(name):
    need_tools(f"{TARGETS[name].prefix}gcc")
    found = sizes.measure_integers(TARGETS[name])
    assert found.needs == set()
    assert 600 < found.toa_flash < found.flash <= (1400 if name == "cortex-m4f" else 1800)


def test_the_shortcuts_save_the_ekf_cycles_and_keep_its_accuracy(matches):
    for _, ekf, plain in matches:
        assert ekf.mean() < plain.mean()
        assert ekf.rmse < 1.01 * plain.rmse < 0.25


def test_the_whole_job_costs_less_than_the_ekf(matches):
    _, over_plain, _ = cycles.mean_ratios(matches)
    assert over_plain <= 1


def test_so_it_does_when_both_are_built_for_size():
    need_tools(GCC)
    _, over_plain, _ = cycles.mean_ratios(cycles.matches(Bench(flags=["-Os"])))
    assert over_plain <= 1


def test_the_locator_is_as_accurate_as_the_ekf(matches):
    for locator, _, plain in matches:
        assert locator.rmse <= 1.15 * plain.rmse, locator.scene.name


def test_spikes_raise_the_mean_at_most_five_times(bench):
    for clean, spiked in cycles.clean_and_spiked(bench):
        assert spiked.mean() <= 5 * clean.mean(), clean.scene.name


@pytest.mark.parametrize(("count", "every"), [(4, 7), (8, 5), (16, 1), (32, 7), (64, 17)])
def test_the_worst_call_is_bounded_and_grows_at_most_linearly(bench, count, every):
    for call in cycles.worst_calls(bench, scenes.hostile(count, every=every)):
        assert 0 < call.cycles <= 60_000 * max(1, count / 16), call


# The cycles of each listing are added up by hand from the manuals.
M4F_LISTINGS = {
    "integer work": ("movs r1, #1; adds r1, r1; mul r1, r1, r1", 3),
    "loads pipeline": ("ldr r1, [r0]; ldr r2, [r0, #4]; ldr r3, [r0, #8]", 2 + 1 + 1),
    "but not through a pointer": ("str r0, [r0]; ldr r1, [r0]; ldr r2, [r1]", 1 + 2 + 2),
    "a store at a register offset": ("movs r1, #4; nop; str r2, [r0, r1]", 1 + 1 + 2),
    "a fresh address": ("adds r0, #4; ldr r1, [r0]", 1 + 1 + 2),
    "a double word": ("ldr r1, [r0]; ldrd r2, r3, [r0]; ldr r1, [r0]", 2 + 3 + 2),
    "lists": ("push {r4, r5}; vpush {d8, d9}; vpop {d8, d9}; pop {r4, r5}", 3 + 5 + 5 + 3),
    "independent floats": ("vmul.f32 s0, s1, s2; vadd.f32 s3, s1, s2", 2),
    "a float used at once": ("vmul.f32 s0, s1, s2; vadd.f32 s3, s0, s2", 3),
    "an addend is read late": ("vmul.f32 s0, s1, s2; vmla.f32 s0, s1, s2", 1 + 3),
    "a move between the units": ("vmov s0, r0; vmov.f32 s1, s2; vmov r1, s3", 2 + 1 + 2),
    "a root, then a divide by it": ("vsqrt.f32 s0, s1; vdiv.f32 s2, s1, s0; vneg.f32 s3, s1", 30),
    "integers beside a divide": ("vdiv.f32 s0, s1, s2; nop; nop; vneg.f32 s3, s1", 14 + 1),
    "a branch beside a divide": ("vdiv.f32 s0, s1, s2; b 1f; nop; 1: vneg.f32 s3, s1", 14 + 1),
    "a loop": ("movs r1, #3; 1: subs r1, #1; bne 1b", 1 + 3 * 1 + 2 * 3 + 1),
}
M0PLUS_LISTINGS = {
    "loads and stores": ("ldr r1, [r0]; ldr r2, [r0, #4]; str r1, [r0]", 6),
    "a loop": ("movs r1, #3; 1: subs r1, #1; bne 1b", 1 + 3 * 1 + 2 * 2 + 1),
    "a call": (
        "mov r3, lr; bl 2f; 1: mov lr, r3; b 3f; 2: push {r4, lr}; pop {r4, pc}; 3:",
        1 + 3 + 3 + 5 + 1 + 2,
    ),
}


@pytest.mark.parametrize(
    ("cpu", "listing", "expected"),
    [
        pytest.param(cpu, listing, expected + leaving, id=f"{cpu}: {name}")
        for cpu, leaving, listings in (("m4f", 3, M4F_LISTINGS), ("m0plus", 2, M0PLUS_LISTINGS))
        for name, (listing, expected) in listings.items()
    ],
)
def test_the_timing_model(cpu, listing, expected, tmp_path):
    need_tools(GCC)
    source = tmp_path / "listing.s"
    source.write_text(
        ".syntax unified; .data; .global words; words: .space 16\n"
        f".text; .global listing; .thumb_func; listing: {listing}; bx lr\n"
    )
    machine = Machine(TIMINGS[cpu], [source])
    first, again = (machine.call("listing", machine.address("words")) for _ in range(2))
    assert first.cycles == again.cycles == expected
