"""A small conjunction message of our own, in each of its spellings, and two element sets."""

import csv
import io
import json

IRIDIUM = [
    "1 24946U 97051C   09040.78448243  .00000153  00000-0  47668-4 0  4775",
    "2 24946  86.3994 121.7028 0002288  85.1644 274.9812 14.34219863597336",
]
COSMOS = [
    "1 22675U 93036A   09040.49834364 -.00000001  00000-0  95251-5 0  7411",
    "2 22675  74.0355  19.4646 0016027  98.7014 261.5952 14.31135643817415",
]
AXES = ("R", "T", "N", "RDOT", "TDOT", "NDOT")


def fields(miss_km=0.1, radius="HBR = 10 [m]"):
    """Orbits that cross at right angles, each with a round error of 50 m."""
    parts = [{"CCSDS_CDM_VERS": "1.0", "MESSAGE_ID": "M1", "TCA": "2024-061T12:00:00.250", "COMMENT": radius}]
    for number, state in enumerate(([7000, 0, 0, 0, 7.546, 0], [7000 + miss_km, 0, 0, 0, 0, 7.546]), 1):
        part = {"OBJECT": f"OBJECT{number}", "OBJECT_NAME": ["Спутник", "DEB (1)"][number - 1], "REF_FRAME": "EME2000"}
        part |= zip(("X", "Y", "Z", "X_DOT", "Y_DOT", "Z_DOT"), map(str, state), strict=True)
        for row in range(6):
            for column in range(row + 1):
                part[f"C{AXES[row]}_{AXES[column]}"] = "0" if row != column else "2500.0" if row < 3 else "1E-4"
        parts.append(part)
    return parts


def kvn(parts):
    return "".join(
        f"{key} {'' if key == 'COMMENT' else '= '}{value}\n" for part in parts for key, value in part.items()
    )


def xml(parts):
    blocks = ("".join(f"<{key}>{value}</{key}>" for key, value in part.items()) for part in parts)
    return f'<?xml version="1.0" encoding="UTF-8"?>\n<cdm><segment>{"</segment><segment>".join(blocks)}</segment></cdm>'


def flat(parts):
    return {
        prefix + key: value
        for prefix, part in zip(("", "SAT1_", "SAT2_"), parts, strict=True)
        for key, value in part.items()
    }


def as_json(*messages):
    return json.dumps([flat(parts) for parts in messages])


def as_csv(*messages, separator=","):
    text = io.StringIO()
    csv.writer(text, delimiter=separator).writerows([flat(messages[0]), *(flat(parts).values() for parts in messages)])
    return text.getvalue()
