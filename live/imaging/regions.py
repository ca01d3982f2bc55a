"""Polygons that users draw on a camera's picture. It loads no NumPy, so a bad one is refused at once."""

from collections.abc import Sequence

from live import limits
from live.errors import InputError

Points = Sequence[tuple[float, float]]

IGNORED_AREA = "ignored area"
_MOST_POINTS = 1000
_NO_AREA = 1e-9
_INSET = 1e-6  # shares; a place on the frame's edge counts as just within it


def parse_polygon(text: str, name: str) -> Points:
    try:
        numbers = [float(word.strip("[]() ")) for word in text.split(",")]
    except ValueError:
        raise InputError(
            f"The {name} {text!r} is not numbers with commas between them: X,Y,X,Y,X,Y."
        ) from None
    if len(numbers) % 2:
        raise InputError(f"The {name} {text} has {len(numbers)} numbers, but each point is two: X,Y.")
    return list(zip(numbers[::2], numbers[1::2]))


def check_polygon(polygon: Points, name: str) -> None:
    """Refuses what is wrong in a frame of any size. `name` says what the polygon is for."""
    if len(polygon) < 3:
        raise InputError(f"The {name} {_written(polygon)} needs at least three points: X,Y,X,Y,X,Y.")
    if len(polygon) > _MOST_POINTS:
        raise InputError(f"The {name} with {len(polygon)} points has more than {_MOST_POINTS}.")
    if not all(abs(number) <= limits.MAX_COORDINATE for point in polygon for number in point):
        raise InputError(f"The {name} {_written(polygon)} must be numbers within ±{limits.MAX_COORDINATE}.")
    if _is_flat(polygon):
        raise InputError(f"The {name} {_written(polygon)} has no area: its points lie on one line.")
    if _is_flat(_clipped(polygon, (limits.MAX_FRAME_SIDE,) * 2)):
        raise InputError(f"The {name} {_written(polygon)} lies wholly outside the frame.")


def in_shares(polygon: Points, size: Sequence[int], name: str) -> Points:
    """It is in shares already if no number is above 1, and otherwise in pixels of a frame of `size`."""
    if max(max(point) for point in polygon) <= 1:
        return polygon
    if _is_flat(_clipped(polygon, size)):
        raise InputError(
            f"The {name} {_written(polygon)} lies wholly outside the frame, which is {size[0]}x{size[1]}."
        )
    return [(x / size[0], y / size[1]) for x, y in polygon]


def contains(polygon: Points, point: Sequence[float]) -> bool:
    """Both are in shares. A point off the frame counts as at its edge."""
    x, y = (min(max(share, _INSET), 1 - _INSET) for share in point)
    crossings = sum(
        (y0 > y) != (y1 > y) and x < x0 + (y - y0) * (x1 - x0) / (y1 - y0)
        for (x0, y0), (x1, y1) in _sides(polygon)
    )
    return bool(crossings % 2)


def _sides(polygon: Points) -> list[tuple[tuple[float, float], tuple[float, float]]]:
    return list(zip(polygon, [*polygon[1:], *polygon[:1]]))


def _is_flat(polygon: Points) -> bool:
    """Whether it encloses nothing. Sides that cross give a signed area of none, so that alone is no test."""
    x, y = polygon[0] if polygon else (0, 0)
    return all(
        abs((x0 - x) * (y1 - y) - (x1 - x) * (y0 - y)) < _NO_AREA for (x0, y0), (x1, y1) in _sides(polygon)
    )


def _clipped(polygon: Points, size: Sequence[float]) -> Points:
    """The part within a frame, by Sutherland and Hodgman's method."""
    for axis, sign, bound in ((0, 1, 0), (1, 1, 0), (0, -1, size[0]), (1, -1, size[1])):
        kept = []
        for start, end in _sides(polygon):
            start_in, end_in = (sign * (point[axis] - bound) >= 0 for point in (start, end))
            if start_in:
                kept.append(start)
            if start_in != end_in:
                along = (bound - start[axis]) / (end[axis] - start[axis])
                kept.append((start[0] + along * (end[0] - start[0]), start[1] + along * (end[1] - start[1])))
        polygon = kept
    return polygon


def _written(polygon: Points) -> str:
    return ",".join(f"{number:g}" for point in polygon for number in point) or "with no points"
