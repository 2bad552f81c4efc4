"""Functions that only kernels call."""

from typing import cast

from numba.extending import register_jitable

from ionledger.analysis.kernel import Function


def helper(function: Function) -> Function:
    """Compiles a function into the kernels that call it. It may neither allocate an array nor return one.

    In exchange it counts no references to its arguments, which in a small function costs more than the work.
    """
    return cast(Function, register_jitable(_nrt=False, error_model="numpy")(function))
