"""Pictures of measured sizes and times."""

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from combwm.plots.canvas import legend, panels
from combwm.plots.palette import MARKERS, colour
from combwm.plots.styles import Style
from combwm.results.labels import Title
from combwm.results.sheets import SheetRow


def growth(
    tables: dict[str, list[SheetRow]],
    x: str,
    names: dict[str, str],
    style: Style | None = None,
) -> Figure:
    """Plot the columns `names` of each table against its column `x`, on a logarithmic axis."""
    style = style or Style()
    figure, axes = panels(list(tables), style=style)
    for one, rows in zip(axes, tables.values(), strict=True):
        for number, (column, label) in enumerate(names.items()):
            points = [
                (row[x], row[column]) for row in rows if type(row.get(column)) in (int, float)
            ]
            if points:
                places, values = np.array(sorted(points), float).T
                one.plot(
                    places,
                    values,
                    MARKERS[number] + "-",
                    c=colour(number),
                    ms=4,
                    label=style.text(label),
                )
        unit = "Microseconds per round" if any(name.endswith("_us") for name in names) else "Number"
        one.set_yscale("log")
        style.name_axes(one, Title(x), unit)
        one.xaxis.set_major_locator(MaxNLocator(8, integer=True))
    legend(figure, style)
    return figure
