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


def written_for(triple, name, side):
    """The IR of one call, as numba would have it written on that kind of machine."""
    context, module = cpu_target.target_context, ir.Module()
    context.refresh()
    module.triple = triple
    places = [types.Tuple([array, types.intp, types.intp]) for array in INTRINSICS[name][0]]
    signature, generate = getattr(intrinsics, name).__wrapped__(None, types.intp, types.intp, places)
    kind = ir.FunctionType(ir.VoidType(), [context.get_value_type(signature.args[2])])
    function = ir.Function(module, kind, name)
    builder = ir.IRBuilder(function.append_basic_block())
    generate(context, builder, signature, [ir.IntType(64)(side), ir.IntType(64)(1), *function.args])
    builder.ret_void()
    return str(module)


def assembly(source, processor):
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
    triple, (_, sides, wanted) = PROCESSORS[processor], INTRINSICS[name]
    for side in sides:
        source = written_for(triple, name, side)
        assert not re.search(r"llvm\.(x86|aarch64)\.| asm ", source)  # LLVM would abort on another's
        code = assembly(source, processor)
        assert re.search(wanted[triple], code) and not re.search(WASTEFUL, code), code


def test_no_intrinsic_is_left_out():
    files = [
        path for path in Path(live.__file__).parent.rglob("*.py") if "llvmlite import ir" in path.read_text()
    ]
    assert files == [Path(intrinsics.__file__)]
    assert {name for name, one in vars(intrinsics).items() if hasattr(one, "__wrapped__")} == set(INTRINSICS)


def test_the_search_keeps_those_instructions_on_this_machine():
    fresh = numba.njit(sad._search)  # a cached kernel has no assembly to show
    plane = np.zeros((32, 32), np.uint8)
    fresh(plane, plane, block_records([(0, 0, 16)])[0], 0, np.zeros((1, 32), np.uint16))
    assert re.search(f"psadbw|{NEON_DIFFERENCE}", fresh.inspect_asm(fresh.signatures[0]))
