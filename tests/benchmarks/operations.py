"""How often `evaluate` finds an effect in Toronto's neighbourhoods, with none made and with one.

An operation is made by removing a share of the treated area's later events at random.
"""

from dataclasses import replace
from functools import cache
from itertools import pairwise

import numpy as np
from cities import points, toronto

from crimeflow.routines import TooFewError
from crimeflow.routines.change import EvaluateParameters, evaluate

SPANS = {
    "A year against a year": ("2017-08..2018-07", "2018-08..2019-07"),
    "3 months against a year": ("2018-05..2019-04", "2019-05..2019-07"),
    "A month against a month": ("2019-06", "2019-07"),
}
CUTS = (0, 0.25, 0.5)


def outcome(rows, pair, span, cut, random):
    """Say whether the plain Poisson test, and the verdict, find an effect; and if with a doubt."""
    study = toronto()[1]
    rows = rows[rows["zone"].isin(pair)]
    later = (rows["zone"] == pair[0]) & (rows["date"] >= span[1][:7])
    events = points(rows[~(later & (random.random(len(rows)) < cut))])
    treated, control = (study.boundary.take(np.array([zone])) for zone in pair)
    events = replace(events, coverage=whole_record())
    parameters = EvaluateParameters(
        points=events, before=span[0], after=span[1], treated=treated, control=control
    )
    try:
        result = evaluate(parameters, study)
    except TooFewError:
        return False, False, False
    values = {name: value.amount for name, value in result.values.items()}
    found = values["verdict"] == "down" if cut else values["verdict"] != "unclear"
    plain = abs(values["effect"]) > 1.96 * values["standard_error"]
    return plain, found, found and result.findings[0].arguments["doubt"] is None


@cache
def whole_record():
    return points(toronto()[0]).measured_coverage()


def pairs(rows, span, matched, random):
    """Give each neighbourhood a control: the next in volume before the operation, or any."""
    volumes = np.bincount(rows["zone"][rows["date"] < span[1][:7]], minlength=140)
    order = np.argsort(volumes, kind="stable") if matched else random.permutation(len(volumes))
    return list(pairwise(order.tolist()))


def main():
    rows, random = toronto()[0], np.random.default_rng(0)
    print("| Events | Control | Periods | Poisson alone | False alarms | With no doubt |", end="")
    print(" Finds −25% | Finds −50% |\n| --- | --- | --- |" + " ---: |" * 5)
    burglaries = rows[rows["offence"] == "Break and Enter"]
    for name, events, matched in (
        ("All", rows, True),
        ("All", rows, False),
        ("Break-ins", burglaries, True),
    ):
        for label, span in SPANS.items():
            trials = pairs(events, span, matched, random)
            none, *made = (
                np.mean([outcome(events, pair, span, cut, random) for pair in trials], axis=0)
                for cut in CUTS
            )
            shares = " | ".join(f"{share:.0%}" for share in (*none, *(each[1] for each in made)))
            print(f"| {name} | {'Alike' if matched else 'Any'} | {label} | {shares} |", flush=True)


if __name__ == "__main__":
    main()
