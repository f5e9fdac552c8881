"""Giving an input's events their times, and accounting for those that cannot be read."""

from dataclasses import replace

import numpy as np

from ....routines.model.columns import NO_VALUE
from ....routines.model.data import Points, Precision
from ....routines.model.errors import DataError
from ...project.input_model import InputSettings
from ...project.project import Input
from ..checks.accounts import Account
from .joins import row_keys
from .times import Timing, read_times


def with_times(points: Points, source: Input, account: Account) -> Points:
    timing, end = _timing(points, source.settings, "time", account), None
    if source.settings.end_time is not None:
        settings = source.settings.model_copy(update={"time": source.settings.end_time})
        ending = _timing(points, settings, "end_time", account)
        # A date with no clock time lasts to the end of that day.
        end = ending.time + np.where(ending.precision == Precision.DAY, 86_400, 0).astype("m8[s]")
        end[ending.precision < Precision.DAY] = np.datetime64("NaT")
    return replace(points, time=timing.time, precision=timing.precision, end=end)


def _timing(points: Points, settings: InputSettings, key: str, account: Account) -> Timing:
    timing = read_times(points, settings)
    if timing.in_utc:
        account.warnings.append(
            "The times are marked as UTC, and their hours and days are taken as written. For "
            "local ones, "
            "add a zone such as 'timezone: America/Toronto'; if they are local already, "
            "'timezone: UTC'."
        )
    for column, unreadable in timing.unreadable.items():
        if not unreadable.any():
            continue
        found = f"in '{column}', {points.cite(column, unreadable)}"
        if unreadable.sum() > (~row_keys(points, column).isin(NO_VALUE)).sum() / 2:
            fix = "Write dates as 2019-07-14 or 14/07/2019, and times as 22:30 or 10:30 PM."
            raise DataError(f"Most times cannot be read: {found}.", fix, key=key)
        account.warnings.append(f"Some times cannot be read and count as unknown: {found}.")
    return timing
