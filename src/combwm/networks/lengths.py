"""Positions of nodes and lengths of links, from whatever a file calls them."""

import math
import re
import statistics
from collections.abc import Callable, Container, Hashable
from typing import Any

from combwm.checks import LARGEST
from combwm.errors import suggestion
from combwm.files.tables import key
from combwm.files.text import TextFile
from combwm.networks.formats.draft import Draft, Link

USUAL_LENGTHS = ("length", "dist", "distance", "length_km", "distance_km", "weight", "cost")
FILLS: dict[str, Callable[[list[float]], float]] = {
    "median": statistics.median,
    "mean": statistics.fmean,
    "max": max,
}
_ON_EARTH = (("longitude", "latitude"), ("lon", "lat"), ("long", "lat"), ("lng", "lat"))
_FILL = " Or keep the known lengths and fill in the rest, with fill=median (network.fill)."
_EARTH_KM = 6371.0088

Place = tuple[float, float]


def usual_length(names: Container[str]) -> str | None:
    """Return the attribute among `names` that serves as the length by default, or None."""
    return next((name for name in USUAL_LENGTHS if name in names), None)


def _number(value: Any) -> float | None:
    try:
        number = math.nan if isinstance(value, bool) else float(value)
    except (OverflowError, TypeError, ValueError):
        return None
    return number if abs(number) <= LARGEST else None


def _place(data: dict[str, Any], names: tuple[str, str]) -> Place | None:
    nested = data.get("graphics")
    values = {key(k): v for k, v in {**(nested if type(nested) is dict else {}), **data}.items()}
    x, y = (_number(values.get(name)) for name in names)
    return None if x is None or y is None else (x, y)


def _great_circle(a: Place, b: Place) -> float:
    lon_a, lat_a, lon_b, lat_b = map(math.radians, (*a, *b))
    across = math.cos(lat_a) * math.cos(lat_b) * math.sin((lon_b - lon_a) / 2) ** 2
    haversine = math.sin((lat_b - lat_a) / 2) ** 2 + across
    return 2 * _EARTH_KM * math.asin(math.sqrt(min(max(haversine, 0), 1)))


def _in_degrees(file: TextFile, crs: object, places: dict[Hashable, Place]) -> bool:
    """Return whether the coordinate reference system makes x and y longitude and latitude."""
    text = str(crs).lower()
    if crs is None or any(abs(x) > 360 or abs(y) > 90 for x, y in places.values()):
        return False
    if re.search(r"projcs|projcrs|\butm|\+units=|\+proj=(?!l(?:ong|at))", text):
        return False
    geographic = r"epsg\D*(?:4[0-9]{3}|6318|7844)\b|^4326$|longlat|latlong|crs:?84|wgs\W?84|geogc"
    if not (degrees := bool(re.search(geographic, text))):
        file.warn(
            f"x and y may be degrees, but the crs {crs!r} is not known to be, so they are read as "
            "a plane. If they are, call them longitude and latitude."
        )
    return degrees


def _set_places(file: TextFile, draft: Draft) -> tuple[dict[Hashable, Place], str]:
    """Set each node's `pos`. Return the positions and their surface: earth, screen or plane."""
    for names in (*_ON_EARTH, ("x", "y")):
        places = {node: at for node, data in draft.nodes.items() if (at := _place(data, names))}
        if places:
            break
    surface = "plane"
    if names in _ON_EARTH or (places and _in_degrees(file, draft.attributes.get("crs"), places)):
        surface = "earth"
    elif any({"shape_type", "graphics"} & draft.nodes[node].keys() for node in places):
        surface = "screen"
    for node, data in draft.nodes.items():
        data.pop("pos", None)
        if node in places:
            x, y = places[node]
            data["pos"] = (x, -y if surface == "screen" else y)
    return places, surface


def _attribute(file: TextFile, link: Link, name: str, required: bool) -> float | None:
    values = {key(attribute): value for attribute, value in link.attributes.items()}
    value = link.attributes.get(name, values.get(key(name), ""))
    number = _number(value)
    if number is None and (required or value != ""):
        found = (
            f"no {name}" if value == "" else f"the {name} {value!r}, which is not a finite number"
        )
        raise file.error(
            link.line,
            f"the link {link.tail!r} - {link.head!r} has {found}. Correct it, or choose another "
            f"length (network.length), such as `hops`.{_FILL if value == '' else ''}",
        )
    return number


def set_lengths(file: TextFile, draft: Draft, length: str | None, fill: float | str | None) -> None:
    """Give nodes `pos` and links `length`, where the file has them or `length` asks for them."""
    places, surface = _set_places(file, draft)
    required = length is not None and fill is None
    present = dict.fromkeys(key(name) for link in draft.links for name in link.attributes)
    chosen = length or usual_length(present) or "coordinates"
    if key(chosen) not in present and chosen not in ("coordinates", "hops"):
        known = [*present, "coordinates", "hops"]
        raise file.error(None, f"links have no attribute {chosen!r}. {suggestion(chosen, known)}")
    if length is None and chosen == "coordinates" and surface == "screen" and draft.links:
        file.warn(
            "the links have no lengths, so distances on the editor's screen stand in. Pass "
            "length=coordinates (network.length) if they are to scale, or else length=hops."
        )
    for link in draft.links:
        value = None
        if key(chosen) in present:
            value = _attribute(file, link, chosen, required)
        elif chosen == "hops":
            value = 1.0
        elif link.tail in places and link.head in places:
            distance = _great_circle if surface == "earth" else math.dist
            value = distance(places[link.tail], places[link.head])
        elif required:
            node = link.head if link.tail in places else link.tail
            raise file.error(
                link.line,
                f"the node {node!r} has no coordinates. Add them, or choose another length "
                f"(network.length), such as `hops`.{_FILL if places else ''}",
            )
        link.attributes.pop("length", None)
        if value is not None:
            link.attributes["length"] = value
    if fill is not None:
        found = [link.attributes["length"] for link in draft.links if "length" in link.attributes]
        if isinstance(fill, str) and draft.links and not found:
            raise file.error(
                None, f"no link has a length, so there is no {fill}. Give fill a number."
            )
        if isinstance(fill, str):
            fill = FILLS[fill](found or [0.0])
        for link in draft.links:
            link.attributes.setdefault("length", fill)
