"""Type aliases for numba's intrinsics, which are functions that emit LLVM instructions."""

from collections.abc import Callable, Sequence
from typing import TypeAlias

from llvmlite import ir
from numba.core import base, typing

Builder: TypeAlias = ir.IRBuilder
Context: TypeAlias = base.BaseContext
TypingContext: TypeAlias = typing.Context
Signature: TypeAlias = typing.Signature
Values: TypeAlias = Sequence[ir.Value]
#: An intrinsic returns its signature and the function that emits its code.
Intrinsic: TypeAlias = tuple[Signature, Callable[[Context, Builder, Signature, Values], ir.Value]]
