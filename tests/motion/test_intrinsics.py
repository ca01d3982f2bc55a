"""The hand-written IR must become vector instructions on a Raspberry Pi too, whatever runs the tests."""

import re
from pathlib import Path

import llvmlite.binding as llvm
import numba
import numpy as np
import pytest
from llvmlite import ir
from numba import types
from numba.core.registry import cpu_target

import live
from live.imaging import lanes
from live.motion import intrinsics, sad
from tests.support.blocks import block_records
from tests.support.running import require

ARM, X86 = "aarch64-unknown-linux-gnu", "x86_64-unknown-linux-gnu"
PROCESSORS = {"cortex-a53": ARM, "cortex-a72": ARM, "cortex-a76": ARM, "x86-64": X86}  # Pi 3, 4 and 5; any PC
BYTES, SHORTS = types.uint8[:, ::1], types.uint16[:, ::1]
NEON_DIFFERENCE = r"uab[da]l?2?\s+v\d+\.\w+, v\d+\.(8|16)b"  # of bytes
WASTEFUL = r"ldrb|strb|(add|ushll|uab)\w*\s+v\d+\.4s"  # on ARM: a pixel at a time, or lanes of 32 bits
# The arrays, the sides, and the instruction that does the work on each processor.
INTRINSICS = {
    "sad_each": ((BYTES, BYTES, SHORTS), (16, 8, 4), {ARM: NEON_DIFFERENCE, X86: "psadbw"}),
    "sad_run": ((BYTES, BYTES, SHORTS), (8, 4), {ARM: NEON_DIFFERENCE, X86: "psubb|psubusb"}),
    "pack_blocks": ((BYTES, BYTES), (16, 8, 4), {ARM: r"st[rp]\s+q\d+", X86: r"mov\w+\s+%xmm\d+, \S*\("}),
}
LANE_INTRINSICS = {
    "load": 2,
    "store": 3,
    "conjugate_product": 2,
    "total": 1,
}  # with their numbers of arguments


def written_for(triple, signature, generate, *first):
    """The IR of one call, as numba would have it written on that machine. `first` are constant arguments."""
    context, module = cpu_target.target_context, ir.Module()
    context.refresh()
    module.triple = triple
    result, *kinds = map(context.get_value_type, (signature.return_type, *signature.args[len(first) :]))
    function = ir.Function(module, ir.FunctionType(result, kinds), "call")
    builder = ir.IRBuilder(function.append_basic_block())
    value = generate(context, builder, signature, [*map(ir.IntType(64), first), *function.args])
    builder.ret(result(None) if value is None else value)
    return str(module)


def assembly(source, processor):
    assert not re.search(r"llvm\.(x86|aarch64)\.| asm ", source)  # LLVM would abort on another processor's
    llvm.initialize_all_targets()
    llvm.initialize_all_asmprinters()
    try:
        target = llvm.Target.from_triple(PROCESSORS[processor])
    except RuntimeError:
        target = None
    require(target, f"An llvmlite that compiles for {processor}")
    machine, module = target.create_target_machine(cpu=processor, opt=3), llvm.parse_assembly(source)
    module.data_layout = str(machine.target_data)
    passes = llvm.create_pass_builder(machine, llvm.create_pipeline_tuning_options(3))
    passes.getModulePassManager().run(module, passes)
    return machine.emit_assembly(module)


@pytest.mark.parametrize("processor", PROCESSORS)
@pytest.mark.parametrize("name", INTRINSICS)
def test_each_intrinsic_compiles_to_vector_instructions(name, processor):
    triple, (arrays, sides, wanted) = PROCESSORS[processor], INTRINSICS[name]
    places = [types.Tuple([array, types.intp, types.intp]) for array in arrays]
    call = getattr(intrinsics, name).__wrapped__(None, types.intp, types.intp, places)
    for side in sides:
        code = assembly(written_for(triple, *call, side, 1), processor)
        assert re.search(wanted[triple], code) and not re.search(WASTEFUL, code), code


@pytest.mark.parametrize("processor", [name for name, triple in PROCESSORS.items() if triple == ARM])
def test_lanes_compile_to_vector_instructions(processor):
    calls = [
        getattr(lanes, name).__wrapped__(None, *[types.float32[:, ::1]] * count)
        for name, count in LANE_INTRINSICS.items()
    ]
    row = lanes._lanes
    calls += [(row(row, row), lanes._add), (row(row, row), lanes._subtract)]
    calls += [(row(row, factor), lanes._multiply) for factor in (types.float32, types.complex64)]
    for signature, generate in calls:
        code = assembly(written_for(ARM, signature, generate), processor)
        assert re.search(r"f(add|sub|mul|ml[as])\s+v\d+\.4s|(ld|st)[rp]\s+q\d+", code), code
        assert not re.search(r"f(add|sub|mul|madd|msub)\s+s\d+", code), code


def test_no_intrinsic_is_left_out():
    tested = {intrinsics: set(INTRINSICS), lanes: set(LANE_INTRINSICS)}
    files = {
        path for path in Path(live.__file__).parent.rglob("*.py") if "llvmlite import ir" in path.read_text()
    }
    assert files == {Path(module.__file__) for module in tested}
    for module, names in tested.items():
        assert {name for name, one in vars(module).items() if isinstance(one, type(lanes.load))} == names


def test_the_search_keeps_those_instructions_on_this_machine():
    fresh = numba.njit(sad._search.py_func)  # a cached kernel has no assembly to show
    plane = np.zeros((32, 32), np.uint8)
    fresh(plane, plane, block_records([(0, 0, 16)]), 0, 0.0, np.zeros((1, 32), np.uint16), np.zeros((1, 1)))
    assert re.search(f"psadbw|{NEON_DIFFERENCE}", fresh.inspect_asm(fresh.signatures[0]))
