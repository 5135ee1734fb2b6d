"""Powers of two that are kept as a mantissa and an exponent, and so never overflow."""

import math

import numpy as np

from combwm.checks import Floats
from combwm.numerics.jit import f64, i64, lean_kernel

#: The number of fraction bits in a float64, and the bias of its exponent.
FRACTION, BIAS = 52, 1023
#: The Taylor coefficients of 2^x, highest first. For |x| <= 1/2 the remainder is under 3e-16.
_TAYLOR = tuple(math.log(2) ** power / math.factorial(power) for power in range(12, -1, -1))


@lean_kernel
def power_of_two(exponent: float) -> float:
    """Return 2 ** exponent for a whole exponent by setting its bits, or 0 on underflow."""
    return i64(i64(max(exponent, -BIAS) + BIAS) << FRACTION).view(f64)


@lean_kernel
def normalized(value: float) -> tuple[float, int]:
    """Return the m in [1, 2) and the whole k for which a positive value is m * 2 ** k."""
    bits = f64(value).view(i64)
    exponent = (bits >> FRACTION) - BIAS
    return i64(bits - (exponent << FRACTION)).view(f64), exponent


@lean_kernel
def split_powers(values: Floats, factor: float, mantissas: Floats, exponents: Floats) -> None:
    """Write each 2 ** (factor * value) as mantissa * 2 ** exponent, with a whole exponent.

    The mantissas lie between 0.7 and 1.42. Unlike a call of `exp`, the polynomial is computed for
    several values at once by vector instructions.
    """
    for index in range(len(values)):
        power = factor * values[index]
        whole = np.floor(power + 0.5)
        mantissa = 0.0
        for coefficient in _TAYLOR:
            mantissa = mantissa * (power - whole) + coefficient
        mantissas[index], exponents[index] = mantissa, whole
