"""The examples' data, and versions of it in which the truth is known."""

from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pyogrio.raw
import pyproj
import shapely

from crimeflow.routines import Layer, Points, Study
from crimeflow.routines.model.data.polygons import zone_of

EXAMPLES = Path(__file__).resolve().parents[2] / "examples"


def _city(rows, zones_file, crs):
    project = pyproj.Transformer.from_crs(4326, crs, always_xy=True).transform
    about, _, shapes, columns = pyogrio.raw.read(zones_file)
    shapes = shapely.transform(shapely.from_wkb(shapes), project, interleaved=False)
    table = pd.DataFrame(dict(zip(about["fields"], columns, strict=True)))
    zones = Layer(geometry=shapely.make_valid(shapes), table=table, label="name")
    rows = rows.dropna(subset=["lon", "lat"]).copy()
    rows["x"], rows["y"] = project(rows["lon"], rows["lat"])
    rows["zone"] = zone_of(zones.geometry, rows[["x", "y"]].to_numpy())
    rows["date"] = pd.to_datetime(rows["date"])
    rows["month"] = rows["date"].dt.to_period("M")
    return rows[rows["zone"] >= 0].reset_index(drop=True), Study.around(zones, cell_size="100 m")


@cache
def toronto():
    folder = EXAMPLES / "toronto/data"
    return _city(pd.read_csv(folder / "crimes.csv.gz"), folder / "neighbourhoods.geojson", 32617)


@cache
def leeds():
    folder = EXAMPLES / "leeds/data"
    rows = pd.concat(map(pd.read_csv, sorted(folder.glob("*-street.csv.gz"))))
    names = {"Longitude": "lon", "Latitude": "lat", "Month": "date", "Crime type": "offence"}
    rows, study = _city(rows.rename(columns=names), folder / "areas.geojson", 27700)
    census = study.boundary.table[["code"]].merge(pd.read_csv(folder / "population.csv"), "left")
    return rows, replace(study, boundary=replace(study.boundary, table=census, label="code"))


def points(rows):
    return Points(xy=rows[["x", "y"]].to_numpy(), time=rows["date"].to_numpy(), table=rows[[]])


def addresses(rows):
    return rows.drop_duplicates(["x", "y"])


def months_to(rows, month, count):
    return rows[(rows["month"] > month - count) & (rows["month"] <= month)]


def dated(rows, month, random, days=None):
    """Put rows on random days of a month, or of its last days."""
    ages = random.integers(0, days or month.days_in_month, len(rows))
    return rows.assign(date=month.end_time.normalize() - pd.to_timedelta(ages, "D"), month=month)


def swinging(rows, groups, months, random):
    """Draw months in which nothing changes, but each group's count has twice Poisson's variance."""
    rows, groups = rows.iloc[np.argsort(groups, kind="stable")], np.sort(groups)
    _, firsts, sizes = np.unique(groups, return_index=True, return_counts=True)
    daily = sizes / ((rows["date"].max() - rows["date"].min()).days + 1)
    made = []
    for month in months:
        counts = random.negative_binomial(daily * month.days_in_month, 0.5)
        picked = np.repeat(firsts, counts) + random.integers(np.repeat(sizes, counts))
        made.append(dated(rows.iloc[picked], month, random))
    return pd.concat(made, ignore_index=True)


def near(rows, centre, radius):
    return rows[np.hypot(rows["x"] - centre["x"], rows["y"] - centre["y"]) <= radius]
