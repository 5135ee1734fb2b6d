"""The decorators that compile functions with numba and cache the machine code."""

import os
import warnings
from collections.abc import Callable
from contextlib import suppress
from functools import cache as once
from functools import cached_property, update_wrapper
from types import MethodType
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core.dispatcher import Dispatcher
from numba.extending import typeof_impl

from combwm.errors import CombWMWarning

Function = TypeVar("Function", bound=Callable[..., Any])

#: True under NUMBA_DISABLE_JIT=1, where kernels run as plain Python.
INTERPRETED = bool(numba.config.DISABLE_JIT)

u32: Any = np.uint32  # With an unsigned index, numba omits its test for negative indices.
f64: Any = np.float64
i64: Any = np.int64


linking: Any = None
with suppress(Exception):
    from combwm.numerics import linking


def _is_own(function: Callable[..., Any]) -> bool:
    return function.__module__.startswith("combwm.")


@once
def _say_that_the_cache_is_off() -> None:
    warnings.warn(
        f"The kernel cache does not work with numba {numba.__version__}, so every process compiles "
        "anew. Upgrade combwm, or install an earlier numba.",
        CombWMWarning,
        stacklevel=1,
    )


def _cached(function: Callable[..., Any], variant: str, **options: object) -> Dispatcher:
    # A plugin's kernel may print or use Python objects, so it is compiled as numba would.
    linked = linking and variant == "inner" and _is_own(function)
    if linking:
        options["pipeline_class"] = linking.Linked if linked else linking.Unhurried
    compiled = numba.njit(nogil=True, error_model="numpy", no_cfunc_wrapper=True, **options)(
        function
    )
    try:
        from combwm.numerics.kernel_cache import KernelCache

        cache = KernelCache(function, "linked" if linked else variant)
        if linked:
            cache._impl.reduce, cache._impl.rebuild = linking.reduce, linking.rebuild
            linking.ignore_literals(compiled)
        compiled._cache = cache
    except Exception:
        if os.path.exists(function.__code__.co_filename) and _is_own(function):
            _say_that_the_cache_is_off()
    return compiled


class _Kernel:
    """A function that is compiled in two forms, one for Python and one for other kernels to call.

    The second form needs no code to convert its arguments, which takes most of the compile time.
    """

    def __init__(self, function: Callable[..., Any], **options: bool) -> None:
        update_wrapper(self, function)
        self.py_func, self._options = function, options
        self._entry = _cached(function, "entry")

    @cached_property
    def inner(self) -> Dispatcher:
        """The form that other kernels call."""
        return _cached(self.py_func, "inner", no_cpython_wrapper=True, **self._options)

    def __call__(self, *args: Any, **kwargs: Any) -> Any:
        return self._entry(*args, **kwargs)

    def __get__(self, instance: object, _: object = None) -> Any:
        return self if instance is None else MethodType(self._entry, instance)

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        return getattr(self._entry, name)

    def __reduce__(self) -> Any:
        return kernel, (self._entry,)


@typeof_impl.register(_Kernel)
def _typeof(value: _Kernel, _: object) -> numba.types.Type:
    return numba.typeof(value.inner)


def kernel(function: Function) -> Function:
    """Compile a function with numba on its first call, and cache the machine code on disk.

    Use this decorator for the compiled methods of your own learner or graph constraint. The
    function must be valid in numba's nopython mode. A kernel can be called from Python or from
    another kernel, and it releases the global interpreter lock, so trials can run on threads.

    A kernel does not check array bounds, so validate its arguments in Python first. Its
    arithmetic follows IEEE 754, so a division by zero gives ``inf`` or ``nan`` and does not raise.

    Parameters
    ----------
    function : callable
        The function, or the method of a named tuple, to compile.

    Returns
    -------
    compiled : callable
        A callable with the same arguments, which is compiled once for each combination of
        argument types.

    See Also
    --------
    combwm.CompiledLearner : The base class of a learner whose rounds are kernels.
    combwm.BlockGraphConstraint : The base class of a constraint that can use kernels.

    Notes
    -----
    Your kernel is compiled again after an edit to its file, to a module of your package that the
    file imports, or to any file of combwm. The cache does not notice an edit to a third package.
    Where no cache is usable, as for a function defined at the prompt, every process compiles the
    kernel anew.

    With the environment variable ``NUMBA_DISABLE_JIT=1``, all kernels run as plain Python, so
    that you can step through them in a debugger.

    Examples
    --------
    >>> import numpy as np
    >>> from combwm.kernels import kernel
    >>> @kernel
    ... def cost(action, losses):
    ...     total = 0.0
    ...     for arm in range(len(action)):
    ...         total += action[arm] * losses[arm]
    ...     return total
    >>> print(cost(np.array([True, False, True]), np.array([0.5, 2.0, 0.25])))
    0.75
    """
    if INTERPRETED:
        return np.errstate(all="ignore")(function)
    return cast(Function, _Kernel(getattr(function, "py_func", function)))


def lean_kernel(function: Function) -> Function:
    """Compile a `kernel` without reference counting. It must not allocate or return an array."""
    return kernel(function) if INTERPRETED else cast(Function, _Kernel(function, _nrt=False))


def inlined(function: Function) -> Function:
    """Inline a helper into each kernel that calls it, which saves compiling it separately."""
    return cast(Function, numba.njit(inline="always")(function))
