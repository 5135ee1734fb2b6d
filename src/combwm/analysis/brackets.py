"""What the searches that return a bracket share."""

import math

from combwm import checks

#: A bracket is shown with this many digits beyond those that its ends share.
_SPARE_DIGITS = 3


def bracket_text(low: float, high: float) -> str:
    """Return "from low to high", with enough digits to show the width."""
    ratio = max(abs(low), abs(high)) / (high - low) if high > low else 1.0
    digits = _SPARE_DIGITS + math.ceil(math.log10(max(ratio, 1.0)))
    return f"from {low:.{digits}g} to {high:.{digits}g}"


def allowed_seconds(time_limit: float | None) -> float:
    """Return a validated `time_limit`, which is infinite if it is None."""
    if time_limit is None:
        return math.inf
    return checks.number("time_limit", time_limit, 0, math.inf)
