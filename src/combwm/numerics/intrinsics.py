"""The names of what numba hands to code that emits LLVM instructions."""

from collections.abc import Callable, Sequence
from typing import TypeAlias

from llvmlite import ir
from numba.core import base, typing

Builder: TypeAlias = ir.IRBuilder
Context: TypeAlias = base.BaseContext
TypingContext: TypeAlias = typing.Context
Signature: TypeAlias = typing.Signature
Values: TypeAlias = Sequence[ir.Value]
#: What an intrinsic returns: its signature, and the function that emits its code.
Intrinsic: TypeAlias = tuple[Signature, Callable[[Context, Builder, Signature, Values], ir.Value]]
