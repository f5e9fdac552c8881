"""The `scan` routine."""

from dataclasses import asdict, replace
from datetime import timedelta

import numpy as np
import pandas as pd
import shapely

from ..inference.monte_carlo import replicates, upper_p
from ..inference.significance import P_VALUE
from ..model.arrays import Flags, Floats, Integers, Objects
from ..model.contract.claims import Claim, Kind, Scope, Subject
from ..model.contract.disclosure import Limits, Publish
from ..model.contract.results import COORDINATE, Map, Outline, Ranks, Result, Table, Value
from ..model.contract.routine import Output, Routine
from ..model.contract.runtime import SERIAL, Runtime
from ..model.data.columns import beside
from ..model.data.rows import Layer, Points, Precision, described
from ..model.data.study import Study
from ..model.text.arguments import Cell, Count, Listed, Name, Number, Unit
from ..model.text.messages import Message, say
from ..model.text.units import Length
from .clusters import place_headings, zones_by_events
from .scan_circles import Circles
from .scan_data import ScanData, ScanParameters
from .scan_models import Cylinder, distinct_clusters

# A cluster at one address is drawn this large.
_LEAST_RADIUS = Length(25, "m")
_ALERTS_NAMED = 3
_EVENTS_LISTED = 50
_EXPECTED_FROM = {
    "permutation": say("that place's other days"),
    "poisson": say("the baseline"),
    "bernoulli": say("the controls"),
}
_COLUMNS = {
    **{"center_x": float, "center_y": float, "radius": float, "places": int},
    **{"observed": int, "expected": float, "statistic": float, "p": float},
    **{"incidents": int, "dispersion": float, "p_cautious": float},
}


def scan(parameters: ScanParameters, study: Study, runtime: Runtime = SERIAL) -> Result:
    """Find the places, and times, with more events than expected, and raise an alert for each.

    Circles of every size are tried around every place, and the most surprising ones are set against
    the most surprising of random data, which allows for how many were tried (Kulldorff 1997;
    Kulldorff et al. 2005). An alert must still stand out when the rows of one place and day count
    once, and the usual swings of such circles are allowed for.
    """
    parameters.check(study)
    warnings: list[str] = []
    data = ScanData.of(parameters, warnings)
    radius = None if parameters.radius is None else study.working_length(parameters.radius)
    model = data.model
    circles = Circles.of(model.xy, model.sizes, radius, parameters.max_share, runtime.part(0, 0.05))
    random_maximum, candidates = model.search(circles)
    simulated = replicates(random_maximum, parameters.simulations, runtime.part(0.05, 1))
    maxima = np.fromiter(simulated, np.float64)
    least = float(maxima.min())
    clusters = distinct_clusters(candidates(least), circles, least, parameters.top)
    frame = _tested(clusters, data, maxima, parameters, study)
    return replace(_result(clusters, frame, data, parameters, study), warnings=warnings)


def _tested(
    clusters: list[Cylinder],
    data: ScanData,
    maxima: Floats,
    parameters: ScanParameters,
    study: Study,
) -> pd.DataFrame:
    """Tabulate each cluster with its p-value among the simulated `maxima`, and a cautious one.

    The cautious one counts a place and day once, and divides the statistic by the dispersion.
    """
    model, incidents, rows = data.model, data.incidents(parameters.points), []
    for cluster in clusters:
        plain, once = model.figures(cluster), incidents.figures(cluster)
        p = upper_p(plain.statistic, maxima)
        dispersion = incidents.dispersion(cluster) if p <= parameters.significance else np.nan
        cautious = min(plain.statistic, once.statistic) / np.fmax(dispersion, 1)
        centre, edge = model.xy[cluster.places[[0, -1]]]
        radius = np.hypot(*(edge - centre)) * study.length_scale
        row = asdict(plain) | {"center_x": centre[0], "center_y": centre[1], "radius": radius}
        row |= {"places": len(cluster.places), "incidents": once.observed, "dispersion": dispersion}
        rows.append(row | {"p": p, "p_cautious": upper_p(cautious, maxima)})
    frame = pd.DataFrame(rows, columns=list(_COLUMNS)).astype(_COLUMNS)
    frame["alert"] = (frame["p_cautious"] <= parameters.significance).astype(np.int64)
    frame.insert(0, "cluster", np.arange(1, len(frame) + 1))
    if data.calendar is not None:
        dates = data.calendar.astype(str)
        frame["start"] = pd.Series(dates[[cluster.first for cluster in clusters]], dtype="str")
        frame["end"] = pd.Series(dates[[cluster.last for cluster in clusters]], dtype="str")
    return frame


def _result(
    clusters: list[Cylinder],
    frame: pd.DataFrame,
    data: ScanData,
    parameters: ScanParameters,
    study: Study,
) -> Result:
    """Name the clusters' places, and make the tables, layers, map and sentences of the scan."""
    points, member = parameters.points, np.zeros(len(parameters.points), dtype=np.int64)
    for number, cluster in enumerate(clusters, start=1):
        member[np.flatnonzero(data.used)[data.model.inside(cluster)]] = number
    inside = np.flatnonzero(member)
    names = study.place_names(points.xy[inside]) or [""] * len(inside)
    zones = zones_by_events(names, np.ones(len(inside)), member[inside] - 1, len(frame))
    centres, radii = frame[["center_x", "center_y"]], frame["radius"] / study.length_scale
    if near := study.landmarks_near(centres.to_numpy(), points, radii.to_numpy()):
        frame["near"] = pd.Series(near, dtype="str")
    if any(zones):
        frame["place"] = pd.Series([", ".join(names[:2]) for names in zones], dtype="str")
    alert = frame["alert"].to_numpy() == 1
    shapes, events = _shapes(clusters, data, study), _events(points, member, alert)
    column = pd.DataFrame({"cluster": np.where(member > 0, member, np.nan)})
    marks = (Outline("alerts", say("Alert"), shaded=True), Ranks("alerts", "cluster", len(frame)))
    claims = [
        _alert(frame.iloc[row], clusters[row], zones[row], data, parameters, study)
        for row in np.flatnonzero(alert)
    ]
    findings: list[str] = [claim.text for claim in claims[:_ALERTS_NAMED]]
    findings += _other_findings(frame, data, parameters)
    return Result(
        values={
            "n": Value(int(data.used.sum()), "events"),
            "clusters": Value(len(frame)),
            "significant": Value(int((frame["p"] <= parameters.significance).sum())),
            "alerts": Value(int(alert.sum())),
        },
        tables={
            "clusters": _cluster_table(frame, parameters, study),
            "events": _event_table(events),
        },
        layers={
            "clusters": Layer(geometry=shapes, table=frame),
            "alerts": Layer(geometry=shapes[alert], table=frame[alert]),
            "events": events,
        },
        charts={"map": Map(say("The alerts"), marks)} if alert.any() else {},
        points=replace(points, table=beside(points.table, column).set_axis(points.table.index)),
        findings=findings,
        stories=claims
        or [Claim(Kind.STEADY, Subject.of(Scope.CLUSTER, data.filters), findings[0])],
        basis=_basis(points, data),
    )


def _basis(points: Points, data: ScanData) -> Message | None:
    """Say which events were scanned, unless that is all of those given."""
    if data.used.all():
        return None
    n = Count(int(data.used.sum()))
    return say("{n:# event|# events}[ {filters}]", n=n, filters=described(points.filters))


def _shapes(clusters: list[Cylinder], data: ScanData, study: Study) -> Objects:
    """Give each cluster's circle, or the union of its polygons if the baseline has those."""
    shapes = np.empty(len(clusters), dtype=object)
    for row, cluster in enumerate(clusters):
        if data.shapes is not None:
            shapes[row] = shapely.union_all(data.shapes[cluster.places])
            continue
        centre, edge = data.model.xy[cluster.places[[0, -1]]]
        radius = max(np.hypot(*(edge - centre)), study.working_length(_LEAST_RADIUS))
        # The polygon's sides cut inside the circle, and the farthest place lies right on that.
        shapes[row] = shapely.Point(centre).buffer(radius * 1.002, quad_segs=18)
    return shapes


def _events(points: Points, member: Integers, alert: Flags) -> Layer:
    """List the clusters' events by cluster and time."""
    rows = np.flatnonzero(member)
    times = np.zeros(len(rows)) if points.time is None else points.time[rows]
    rows = rows[np.lexsort((*points.xy[rows].T[::-1], times, member[rows]))]
    inside = points.take(rows)
    cluster = member[rows]
    added = pd.DataFrame({"cluster": cluster, "alert": alert[cluster - 1].astype(np.int64)})
    if inside.time is not None and inside.precision is not None:
        widths = {Precision.NONE: 0, Precision.MONTH: 7, Precision.DAY: 10, Precision.CLOCK: 16}
        texts = zip(inside.time.astype(str).tolist(), inside.precision.tolist(), strict=True)
        added["when"] = pd.Series([t[: widths[p]].replace("T", " ") for t, p in texts], dtype="str")
    if (names := inside.names()) is not None:
        added["label"] = pd.Series(names, dtype="str")
    table = beside(inside.table, added)
    return Layer(geometry=shapely.points(inside.xy), table=table, shape="points")


def _event_table(events: Layer) -> Table:
    """Give the clusters' events, which the report lists only if a `label` tells them apart."""
    headings: dict[str, str] = {"cluster": say("Alert"), "when": say("When"), "label": say("Event")}
    shown = {name: text for name, text in headings.items() if name in events.table}
    if "label" not in shown or not events.table["alert"].any():
        shown = {}
    title = say("The alerts' events")
    return Table(events.table, title, {}, shown, top=_EVENTS_LISTED, where={"alert": 1})


def _cluster_table(frame: pd.DataFrame, parameters: ScanParameters, study: Study) -> Table:
    headings: dict[str, str] = {"cluster": say("Alert")}
    headings |= place_headings(frame, frame["alert"] == 1)
    headings |= {"start": say("From"), "end": say("To")} if "start" in frame else {}
    headings |= {
        "radius": say("Radius ({unit})", unit=Unit(study.units)),
        "observed": say("Events"),
        "expected": say("Expected"),
    }
    units = dict.fromkeys(("center_x", "center_y"), COORDINATE) | {"radius": study.units}
    units |= dict.fromkeys(("p", "p_cautious"), P_VALUE) | {"observed": "events"}
    return Table(
        frame,
        say("The alerts"),
        units,
        headings if frame["alert"].any() else {},
        top=parameters.top,
        where={"alert": 1},
        decimals={"expected": 2, "radius": 2},
        details={"cluster": say("Alert"), "p": say("p"), "p_cautious": say("Cautious p")},
        least_p=1 / (parameters.simulations + 1),
    )


def _alert(
    row: pd.Series,
    cluster: Cylinder,
    zones: list[str],
    data: ScanData,
    parameters: ScanParameters,
    study: Study,
) -> Claim:
    """Word the alert of one cluster. Its evidence is its likelihood ratio, as a power of ten."""
    period = None if data.calendar is None else data.period(cluster.first, cluster.last)
    lasting = period is not None and parameters.mode == "prospective"
    near = Cell(row["near"]) if row.get("near") else None
    place = study.zone_phrase(row["center_x"], row["center_y"])
    if near:
        place = say("near {landmark}", landmark=near)
    if zones:
        zone_names = Listed(map(Name, zones), most=2)
        place = say("[near {landmark}, ]in {zones}", landmark=near, zones=zone_names)
    radius = study.short_length(row["radius"] / study.length_scale, 2)
    extent = say("within {radius} of a point", radius=radius)
    if data.shapes is not None:
        extent = say("over {n:# zone|# zones} of the baseline", n=Number(row["places"]))
    elif row["places"] == 1:
        extent = say("at one place")
    text = say(
        "Alert: {n} events[ {filters}] {extent} {place}[ since {day}][ in {period}], where "
        "{expected} would be expected from {source}.",
        filters=data.filters,
        n=Count(row["observed"]),
        extent=extent,
        place=place,
        day=period.start.date() if period and lasting else None,
        period=None if lasting else period,
        expected=Number(round(row["expected"])) if row["expected"] >= 1 else say("less than one"),
        source=_EXPECTED_FROM[parameters.model],
    )
    subject = Subject.of(Scope.CLUSTER, data.filters, zone=zones[0] if zones else None)
    return Claim(Kind.ALERT, subject, text, period, row["statistic"] / np.log(10))


def _other_findings(frame: pd.DataFrame, data: ScanData, parameters: ScanParameters) -> list[str]:
    """Give the findings that are no alert: that there is none, how many, and the near misses."""
    alerts = int(frame["alert"].sum())
    doubtful = int((frame["p"] <= parameters.significance).sum()) - alerts
    if 1 / (parameters.simulations + 1) > parameters.significance:
        too_few = say(
            "With {n:# simulation|# simulations}, no cluster can give an alert at this level.",
            n=Number(parameters.simulations),
        )
        return [too_few]
    said: list[str] = []
    if not alerts:
        timed = parameters.model == "permutation"
        until = None
        if data.calendar is not None and parameters.mode == "prospective":
            last = len(data.calendar) - 1
            until = (data.period(last, last).stop - timedelta(days=1)).date()
        said.append(
            say(
                "No place has clearly more events[ {filters}] than expected from {source}"
                "[, up to {day}].",
                filters=data.filters,
                source=say("its other days") if timed else _EXPECTED_FROM[parameters.model],
                day=until,
            )
        )
    if alerts > _ALERTS_NAMED:
        said.append(say("There are {n} alerts in all.", n=Number(alerts)))
    if doubtful:
        said.append(
            say(
                "{n!c:# cluster gives|# clusters give} no alert, since rows of one incident or the "
                "usual swings can explain {n:it|them}.",
                n=Number(doubtful),
            )
        )
    return said


def _for_the_public(
    result: Result, parameters: ScanParameters, study: Study, limits: Limits
) -> Result:
    """Replace the findings, which name places, by the number of alerts."""
    alerts = Number(int(result.values["alerts"].amount or 0))
    return replace(result, findings=[say("The scan gave {n:no alert|# alert|# alerts}.", n=alerts)])


SCAN = Routine(
    scan,
    outputs=(
        Output(
            "events", "points", "All the events, with their `cluster` or none.", inherits="points"
        ),
        Output("value", "n", "Events scanned."),
        Output("value", "clusters", "Clusters listed."),
        Output("value", "significant", "Those whose `p` is within `significance`."),
        Output("value", "alerts", "Those whose `p_cautious` is too."),
        Output("table", "clusters", "[A row for each cluster](methods.md#scan)."),
        Output(
            "table", "events", "The clusters' events: their columns, `cluster`, `alert`, `when`."
        ),
        Output("polygons", "clusters", "The clusters' circles, or the baseline's polygons."),
        Output("polygons", "alerts", "Those of the alerts."),
        Output("points", "events", "The clusters' events."),
    ),
    public=Publish(values=("n", "alerts"), findings=True, rule=_for_the_public),
)
