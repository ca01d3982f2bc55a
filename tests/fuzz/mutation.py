"""Changes to an input that mostly keep its syntax, so that it gets past the decoder to our own checks."""

import json
import random
import re

LONGEST = 200_000
SECTION = b"\f"
"""Parts an input that stands for several files or words."""

NUMBERS = [
    *(0, 1, -1, 2, 3, 4, 16, 255, 8192, 30_000, 65_535, 99_999, -99_999, 10**9, 2**31, 2**63, 2**64 - 1),
    *(-0.0, 0.5, 0.999999, 1.000001, 1e-5, 1e-9, 1e-300, 5e-324, 1e18, 1e154, 1e308, -1e308, 10**400),
    *(float("nan"), float("inf"), -float("inf")),
]
VALUES = [
    None,
    True,
    "",
    "a",
    "nan",
    "inf",
    "1e999",
    "\ud800",
    "\0",
    "a\nb",
    [],
    {},
    [[]],
    [0],
    [[0, 0]],
    {"": 0},
]
WORDS = [
    *(word.encode() for word in "\n\r\t ,;:@/\\#?&=%[]{}()\"'*-_.~$+é−²٣℀\u2028\ufeff"),
    *(b"://", b"%40", b"%ff", b"%00", b"..", b"\xff", b"\0", b"\\ud800", b"nan", b"inf", b"9" * 5000),
]
_NUMBER = re.compile(rb"-?[0-9]+(\.[0-9]+)?")


def sections(data, count):
    return [*data.split(SECTION, count - 1), *[b""] * count][:count]


def mutate(data, seed, seeds, mutate_bytes):
    rng = random.Random(seed)
    if rng.random() < 0.3 or len(data) > LONGEST // 10:  # long inputs are slow, so they found no line
        data = rng.choice(seeds)
    start = rng.randint(0, len(data))
    end, choice = start + rng.randint(1, 12), rng.random()
    if choice < 0.3 and (numbers := list(_NUMBER.finditer(data))):
        found, number = rng.choice(numbers), rng.choice([*NUMBERS, *rng.sample(range(300), 20), rng.random()])
        text = rng.choice([str, json.dumps])(number).encode()
        if rng.random() < 0.2:
            return _NUMBER.sub(lambda other: text if other[0] == found[0] else other[0], data)
        return data[: found.start()] + text + data[found.end() :]
    if choice < 0.55 and (changed := _with_json_changed(data, rng)):
        return changed
    if choice < 0.7:
        return data[:start] + rng.choice(WORDS) + data[rng.choice([start, start, end]) :]
    if choice < 0.702:  # shows what takes quadratic time, or recurses
        piece = rng.choice([data[start:end], rng.choice(WORDS)]) or b"["
        return data[:start] + piece * (LONGEST // 2 // len(piece)) + data[start:]
    return mutate_bytes(data, len(data) + 64)


def _with_json_changed(data, rng):
    """The whole input may be JSON, or one of its lines."""
    parts = rng.choice([[data], re.split(rb"([\n\f])", data)])
    index = rng.randrange(0, len(parts), 2)
    try:
        parts[index] = json.dumps(_changed(json.loads(parts[index]), rng)).encode()
    except (ValueError, RecursionError):
        return None
    return b"".join(parts)


def _changed(value, rng):
    if not (value and isinstance(value, list | dict)) or rng.random() < 0.1:
        return rng.choice(rng.choice([NUMBERS, VALUES, [[value]]]))
    key, choice = rng.choice(range(len(value)) if isinstance(value, list) else list(value)), rng.random()
    if choice < 0.1:
        del value[key]
    elif choice < 0.3 and isinstance(value, list):
        return rng.choice([[*value, value[key]], [value[key]] * len(value), value[:key], value[::-1]])
    else:
        value[key] = _changed(value[key], rng)
    return value
