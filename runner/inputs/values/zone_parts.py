"""Joining the rows of polygons that are parts of one zone, such as a district and its islands."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np
import pandas as pd
import shapely

from ....routines.model.data.columns import NO_VALUE, find_column
from ....routines.model.data.rows import Layer, row_keys
from ....routines.model.text.arguments import Number, names
from ....routines.model.text.messages import advise, say
from ..checks.accounts import Account


def with_parts_joined(layer: Layer, used: Collection[str], account: Account) -> Layer:
    """Make one zone of the rows that share a name, unless they differ in a column that is `used`.

    Whether such figures add up, as people do, or not, as incomes, only the analyst knows.
    """
    if layer.label is None or (keys := row_keys(layer, layer.label)).is_unique:
        return layer
    used_columns = {find_column(name, layer.table.columns) for name in used} - {layer.label}
    table, geometry = layer.table.copy(), layer.geometry.copy()
    kept, joined, apart, conflicting = np.ones(len(layer), dtype=bool), [], [], set()
    for key, rows in pd.Series(np.arange(len(layer))).groupby(keys, sort=False).indices.items():
        if len(rows) == 1 or key in NO_VALUE:
            continue
        parts = layer.table.iloc[rows].drop(columns=layer.label)
        differing = list(parts.columns[parts.nunique(dropna=False) > 1])
        if clashing := used_columns.intersection(differing):
            apart.append(rows[0])
            conflicting |= clashing
            continue
        joined.append(rows[0])
        geometry[rows[0]], kept[rows[1:]] = shapely.union_all(layer.geometry[rows]), False
        # One part's own id or area must not pass for the whole zone's.
        for column in differing:
            table[column] = table[column].mask(np.arange(len(layer)) == rows[0])
    account.count("polygons_joined", int((~kept).sum()))
    texts = layer.names_or_numbers()
    if joined:
        account.warnings.append(
            advise(
                "Rows with the same name are one zone: {zones}. If they are different zones, set "
                "label to a column that tells them apart.",
                zones=names((texts[row] for row in joined), most=5),
            )
        )
    if apart:
        account.warnings.append(
            say(
                "{n:# name is|# names are} on several rows that differ in {columns}, so each row "
                "stays a zone of its own: {zones}.",
                n=Number(len(apart)),
                columns=names(sorted(map(str, conflicting))),
                zones=names((texts[row] for row in apart), most=5),
            ).advised("Merge the parts, or set label to a column that tells them apart.")
        )
    return replace(layer, geometry=geometry, table=table).take(kept)
