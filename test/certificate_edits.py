"""Seeded random edits of JSON data. Set CERTIFICATE_EDITS for a longer run than the default."""

import json
import os
import random

ODD_VALUES = [
    None,
    True,
    "",
    "x",
    "1/0",
    "split",
    [],
    {},
    [[]],
    [0],
    -1,
    0,
    2,
    10**30,
    10**400,
    1e308,
    -1e308,
    5e-324,
]


def edit_count(default):
    return int(os.environ.get("CERTIFICATE_EDITS", default))


def edited_texts(text, count, seed=0):
    """Copies of JSON text with one to three edits each, in shallow and deep places alike."""
    source = random.Random(seed)
    for _ in range(count):
        data = json.loads(text)
        for _ in range(source.choice([1, 1, 2, 3])):
            _edit(data, source)
        yield json.dumps(data)


def _edit(data, source):
    parent = data
    key = source.choice([*data, *(name for name in ["problem", "witnesses"] * 8 if name in data)])
    while isinstance(parent[key], dict | list) and parent[key] and source.random() < 0.93:
        parent = parent[key]
        key = source.choice(list(parent) if isinstance(parent, dict) else range(len(parent)))
    value, chance = parent[key], source.random()
    if chance < 0.08:
        del parent[key]
    elif chance < 0.14 and isinstance(parent, list):
        parent.insert(source.randrange(len(parent)), json.loads(json.dumps(value)))
    elif chance > 0.35 and type(value) is float:
        parent[key] = value * (1 + source.choice([-1, 1]) * 10 ** source.uniform(-9, 0.5))
    elif chance > 0.35 and type(value) is int:
        parent[key] = value + source.choice([-1, 1])
    elif chance > 0.35 and isinstance(value, str) and value:
        place = source.randrange(len(value))
        parent[key] = value[:place] + source.choice("0123456789+-xy") + value[place + source.randrange(2) :]
    else:
        parent[key] = json.loads(json.dumps(source.choice(ODD_VALUES)))
