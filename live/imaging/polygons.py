"""Polygons and lines that users draw on a picture. Shapely is loaded only once there is one to check."""

import math
from collections.abc import Sequence

from live import limits
from live.errors import InputError

Point = tuple[float, float]
Points = list[Point]
Side = tuple[Point, Point]

_NO_AREA = 5e-10
_NO_LENGTH = 1e-6
_INSET = 1e-6  # shares; a place on the frame's edge counts as just within it
_LARGEST_FRAME = (limits.MAX_FRAME_SIDE,) * 2
_FEWEST_PIXELS = 4
_MOST_QUOTED = 80  # characters


def parse_points(text: str, name: str) -> Points:
    """`name` says what they are for, here and below."""
    try:
        numbers = [float(word.strip("[]() ")) for word in text.split(",")]
    except ValueError:
        raise InputError(
            f"The {name} {_brief(text)!r} is not numbers with commas between them: X,Y,X,Y and so on."
        ) from None
    if len(numbers) % 2:
        raise InputError(f"The {name} {_brief(text)} has {len(numbers)} numbers, but each point is two: X,Y.")
    return list(zip(numbers[::2], numbers[1::2]))


def check_polygon(polygon: Points, name: str) -> None:
    """Refuses what is wrong in a frame of any size."""
    if len(polygon) < 3:
        raise InputError(f"The {name} {_written(polygon)} needs at least three points: X,Y,X,Y,X,Y.")
    if len(polygon) > limits.MAX_REGION_POINTS:
        raise InputError(f"The {name} with {len(polygon)} points has more than {limits.MAX_REGION_POINTS}.")
    _check_numbers(polygon, name)
    if _is_flat(polygon):
        raise InputError(f"The {name} {_written(polygon)} has no area: its points lie on one line.")
    if _crosses_itself(polygon):
        raise InputError(
            f"The {name} {_written(polygon)} crosses itself. Give its points in order round its edge."
        )
    if _is_flat(_clipped(polygon, _LARGEST_FRAME)):
        raise InputError(f"The {name} {_written(polygon)} lies wholly outside the frame.")


def check_line(line: Points, name: str) -> None:
    if len(line) != 2:
        raise InputError(f"The {name} {_written(line)} needs two points: X,Y,X,Y.")
    _check_numbers(line, name)
    if math.dist(*line) < _NO_LENGTH:
        raise InputError(f"The {name} {_written(line)} has no length: its ends are the same point.")
    if not _within(line, _LARGEST_FRAME):
        raise InputError(f"The {name} {_written(line)} lies wholly outside the frame.")


def is_in_pixels(points: Points) -> bool:
    return max(max(point) for point in points) > 1


def in_shares(points: Points, size: Sequence[int], name: str) -> Points:
    """A polygon or a line that may be in pixels of a frame of `size`. What lies off that frame is cut."""
    if not is_in_pixels(points):
        return points
    if not (visible := _within(points, size)):
        raise InputError(
            f"The {name} {_written(points)} lies wholly outside the frame, which is {size[0]}x{size[1]}."
        )
    return [(min(max(x / size[0], 0), 1), min(max(y / size[1], 0), 1)) for x, y in visible]


def thinned(points: Points) -> Points:
    """Without its flattest corners, if it has more points than the limit."""
    kept = list(points)
    while len(kept) > limits.MAX_REGION_POINTS:
        areas = [abs(turn(kept[k - 2], kept[k - 1], kept[k])) for k in range(len(kept))]
        del kept[areas.index(min(areas)) - 1]
    return kept


def in_pixels(points: Points, size: Sequence[int]) -> Points:
    return [(x * size[0], y * size[1]) for x, y in points]


def contains(polygon: Points, point: Sequence[float]) -> bool:
    """Both are in shares. A point off the frame counts as at its edge."""
    x, y = (min(max(share, _INSET), 1 - _INSET) for share in point)
    crossings = sum(
        (y0 > y) != (y1 > y) and x < x0 + (y - y0) * (x1 - x0) / (y1 - y0)
        for (x0, y0), (x1, y1) in sides(polygon)
    )
    return bool(crossings % 2)


def sides(polygon: Points) -> list[Side]:
    pairs = zip(polygon, [*polygon[1:], *polygon[:1]])
    return [(start, end) for start, end in pairs if math.dist(start, end) >= _NO_LENGTH]


def inner_sides(polygon: Points) -> list[Side]:
    """Of a polygon in shares, those that do not run along the frame's edge or beyond it."""
    return [
        (start, end)
        for start, end in sides(polygon)
        if not any(max(pair) <= 0 or min(pair) >= 1 for pair in zip(start, end))
    ]


def turn(start: Point, end: Point, point: Point) -> float:
    """Twice their triangle's area, and positive if `point` is on the right of the way, as y runs down."""
    return (end[0] - start[0]) * (point[1] - start[1]) - (end[1] - start[1]) * (point[0] - start[0])


def along(start: Point, end: Point, point: Point) -> float:
    """The share of the way that lies abreast of `point`."""
    dx, dy = end[0] - start[0], end[1] - start[1]
    return ((point[0] - start[0]) * dx + (point[1] - start[1]) * dy) / (dx * dx + dy * dy)


def between(start: Point, end: Point, share: float) -> Point:
    return start[0] + share * (end[0] - start[0]), start[1] + share * (end[1] - start[1])


def _check_numbers(points: Points, name: str) -> None:
    if not all(abs(number) <= limits.MAX_COORDINATE for point in points for number in point):
        raise InputError(f"The {name} {_written(points)} must be numbers within ±{limits.MAX_COORDINATE}.")
    if 1 < max(map(max, points)) < _FEWEST_PIXELS:  # a privacy mask would hide next to nothing
        raise InputError(
            f"The {name} {_written(points)} has a number above 1, so it is in pixels, and covers hardly any. "
            "Shares of the frame go up to 1."
        )


def _is_flat(polygon: Points) -> bool:
    """Sides that cross can give a signed area of none, so it is the hull's that counts."""
    import shapely

    return bool(shapely.MultiPoint(polygon).convex_hull.area < _NO_AREA)


def _crosses_itself(polygon: Points) -> bool:
    import shapely

    # Cutting a concave polygon to the frame lays some of its sides over each other, along the frame's edge.
    tested = sides(polygon) if is_in_pixels(polygon) else inner_sides(polygon)
    return len(dict(tested)) < len(tested) or not shapely.MultiLineString(tested).is_simple


def _within(points: Points, size: Sequence[float]) -> Points:
    """The part of a polygon or a line that is in a frame; no points if there is none."""
    part = _clipped(points, size)
    if len(points) > 2:
        return [] if _is_flat(part) else part
    part.sort(key=lambda point: along(points[0], points[1], point))
    return [part[0], part[-1]] if part and math.dist(part[0], part[-1]) >= _NO_LENGTH else []


def _clipped(polygon: Points, size: Sequence[float]) -> Points:
    """By Sutherland and Hodgman's method."""
    for axis, sign, bound in ((0, 1, 0), (1, 1, 0), (0, -1, size[0]), (1, -1, size[1])):
        kept = []
        for start, end in sides(polygon):
            start_in, end_in = (sign * (point[axis] - bound) >= 0 for point in (start, end))
            if start_in:
                kept.append(start)
            if start_in != end_in:
                x, y = between(start, end, (bound - start[axis]) / (end[axis] - start[axis]))
                kept.append((x, bound) if axis else (bound, y))
        polygon = kept
    return polygon


def _written(points: Points) -> str:
    return _brief(",".join(f"{number:g}" for point in points for number in point)) or "with no points"


def _brief(text: str) -> str:
    return text if len(text) <= _MOST_QUOTED else f"{text[:_MOST_QUOTED]}…"


def is_turned_round(before: Points, now: Points) -> bool:
    """Whether a line now points the other way."""
    (x, y), (new_x, new_y) = ((end[0] - start[0], end[1] - start[1]) for start, end in (before, now))
    return x * new_x + y * new_y < 0
