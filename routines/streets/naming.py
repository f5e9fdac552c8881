"""Naming segments and junctions by the streets that meet there."""

import numpy as np
import pandas as pd
import shapely

from ..model.data.landmarks import tidy_name
from ..model.data.network import Network
from ..model.data.study import Study
from ..model.text.arguments import Cell, Name
from ..model.text.messages import Message, say


def segment_table(network: Network) -> pd.DataFrame:
    """Give each row's number, its `street`, and the cross streets at its two ends."""
    table = network.lines.table
    streets, meeting = street_names(network), streets_at_nodes(network)
    crossing = {"from": [""] * len(streets), "to": [""] * len(streets)}
    rows, firsts, counts = np.unique(network.row, return_index=True, return_counts=True)
    ends = network.graph.ends
    # A row in pieces is not the stretch between its ends.
    breaks = (network.row[1:] == network.row[:-1]) & (ends[1:, 0] != ends[:-1, 1])
    whole = ~np.isin(rows, network.row[1:][breaks])
    rows, firsts, counts = rows[whole], firsts[whole], counts[whole]
    for side, nodes in (("from", ends[firsts, 0]), ("to", ends[firsts + counts - 1, 1])):
        for row, node in zip(rows.tolist(), nodes.tolist(), strict=True):
            crossing[side][row] = " / ".join(sorted(meeting[node] - {streets[row]}))
    numbers = table["segment"].to_numpy() if "segment" in table else np.arange(1, len(table) + 1)
    return pd.DataFrame({"segment": numbers, "street": streets, **crossing})


def street_names(network: Network) -> list[str]:
    return list(map(tidy_name, network.lines.names() or [""] * len(network.lines)))


def streets_at_nodes(network: Network) -> list[set[str]]:
    """Give for each node the names of the streets that meet there."""
    streets, meeting = street_names(network), [set[str]() for _ in network.node_xy]
    for row, ends in zip(network.row.tolist(), network.graph.ends.tolist(), strict=True):
        if streets[row]:
            for node in ends:
                meeting[node].add(streets[row])
    return meeting


def segment_phrase(row: pd.Series, line: shapely.Geometry, study: Study) -> Message:
    """Say which segment a row of `segment_table` is, well enough to find it."""
    if row["street"] and row["from"] and row["to"] and row["from"] != row["to"]:
        street, one, other = (Name(row[column]) for column in ("street", "from", "to"))
        return say("{street} between {one} and {other}", street=street, one=one, other=other)
    if row["street"] and (cross := row["from"] or row["to"]):
        return say("{street} off {cross}", street=Name(row["street"]), cross=Name(cross))
    if row.get("near"):
        place = say("near {landmark}", landmark=Cell(row["near"]))
    else:
        middle = shapely.line_interpolate_point(line, 0.5, normalized=True)
        place = study.place_phrase(middle.x, middle.y)
    return say(
        "segment {number}[ of {street}], {place}",
        number=Name(str(row["segment"])),
        street=Name(row["street"]) if row["street"] else None,
        place=place,
    )
