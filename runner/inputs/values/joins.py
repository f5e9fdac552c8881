"""Bringing the columns of a plain table to points or polygons."""

import numpy as np
import pandas as pd

from ....routines.model.columns import find_column
from ....routines.model.data import Layer, Rows, row_keys
from ....routines.model.errors import DataError
from ....routines.model.phrases import counted
from ...project.input_model import Join
from ..checks.accounts import Account


def joined_table(rows: Rows, table: Rows, join: Join, account: Account) -> pd.DataFrame:
    """Give the rows' own columns, followed by those of the one table row that each matches."""
    table_key = join.table_key or join.key
    own, offered = row_keys(rows, join.key), row_keys(table, table_key)
    if (repeated := offered.duplicated() & (offered != "")).any():
        raise DataError(
            f"'{join.table}' has more than one row for a key: {table.cite(table_key, repeated)}.",
            "Add the rows up first, or keep the first of each with unique_by on the table.",
            key="join",
        )
    if isinstance(rows, Layer) and (shared := own.duplicated() & (own != "")).any():
        account.warnings.append(
            f"Several polygons share a key, and each gets the whole row of '{join.table}': "
            f"{rows.cite(join.key, shared)}. Merge the parts of a zone into one feature."
        )
    keyed = np.flatnonzero(offered != "")
    match = offered[keyed].get_indexer(own)
    if len(rows) and (match < 0).all():
        example = f"'{table.column(table_key).iloc[0]}'" if len(table) else "nothing"
        raise DataError(
            f"No row matches '{join.table}': {rows.cite(join.key, match < 0)}, while the table "
            f"starts with {example}.",
            "Check key and table_key, and look for lost leading zeros.",
            key="join",
        )
    if (lonely := match < 0).any():
        account.count("rows_not_joined", int(lonely.sum()))
        account.warnings.append(
            f"'{join.table}' has no match for {counted(int(lonely.sum()), 'row')}, whose joined "
            f"cells stay empty: {rows.cite(join.key, lonely)}."
        )
    if (unused := ~offered.isin(own) | (offered == "")).any():
        account.count("table_rows_not_joined", int(unused.sum()))
        account.warnings.append(
            f"Nothing matches {counted(int(unused.sum()), 'row')} of '{join.table}': "
            f"{table.cite(table_key, unused)}."
        )
    added = table.table.drop(columns=table.column(table_key).name).iloc[keyed]
    added = added.reset_index(drop=True).reindex(match).set_axis(rows.table.index)
    clashing = [name for name in added.columns if find_column(name, rows.table.columns)]
    for name in clashing:
        account.warnings.append(
            f"Both this input and '{join.table}' have a column '{name}'. The table's is called "
            f"'{join.table}_{name}' here."
        )
    added = added.rename(columns={name: f"{join.table}_{name}" for name in clashing})
    return pd.concat([rows.table, added], axis=1)
