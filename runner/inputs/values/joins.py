"""Bringing the columns of a plain table to points or polygons."""

import numpy as np
import pandas as pd

from ....routines.model.data.columns import find_column
from ....routines.model.data.rows import Layer, Rows, row_keys
from ....routines.model.errors import DataError
from ....routines.model.text.arguments import Count, Name
from ....routines.model.text.messages import advise, say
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
            say(
                "Several polygons share a key, and each gets the whole row of '{table}'[: {cell}].",
                table=Name(join.table),
                cell=rows.cite(join.key, shared),
            ).advised("Merge the parts of a zone into one feature.")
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
            say(
                "'{table}' has no match for {n:# row|# rows}, whose joined cells stay empty"
                "[: {cell}].",
                table=Name(join.table),
                n=Count(int(lonely.sum())),
                cell=rows.cite(join.key, lonely),
            )
        )
    if (unused := ~offered.isin(own) | (offered == "")).any():
        account.count("table_rows_not_joined", int(unused.sum()))
        account.warnings.append(
            advise(
                "Nothing matches {n:# row|# rows} of '{table}'[: {cell}].",
                n=Count(int(unused.sum())),
                table=Name(join.table),
                cell=table.cite(table_key, unused),
            )
        )
    added = table.table.drop(columns=table.column(table_key).name).iloc[keyed]
    added = added.reset_index(drop=True).reindex(match).set_axis(rows.table.index)
    clashing = [name for name in added.columns if find_column(name, rows.table.columns)]
    for name in clashing:
        account.warnings.append(
            advise(
                "Both this input and '{table}' have a column '{column}'. The table's is called "
                "'{table}_{column}' here.",
                table=Name(join.table),
                column=Name(name),
            )
        )
    added = added.rename(columns={name: f"{join.table}_{name}" for name in clashing})
    return pd.concat([rows.table, added], axis=1)
