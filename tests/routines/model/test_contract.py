"""What a routine of another package can get wrong."""

import pytest
import shapely

from crimeflow.routines import DataError, Layer, Output

POINT, LINE = shapely.Point(0, 0), shapely.LineString([(0, 0), (1, 1)])
SQUARE = shapely.box(0, 0, 1, 1)


def test_an_unknown_kind_of_output_is_refused():
    with pytest.raises(DataError, match="'spots' has the unknown kind 'polygon'") as raised:
        Output("polygon", "spots", "")
    assert raised.value.fix == "Did you mean 'polygons'?"


@pytest.mark.parametrize(
    ("geometry", "shape"),
    [
        ([POINT, None], "points"),
        ([POINT, LINE], "lines"),
        ([SQUARE], "polygons"),
        ([shapely.Point()], "polygons"),
        ([], "polygons"),
    ],
)
def test_a_layer_takes_its_shape_from_its_geometry(geometry, shape):
    assert Layer(geometry=geometry).shape == shape


@pytest.mark.parametrize("shape", ["points", "lines", "polygon"])
def test_a_shape_that_does_not_fit_is_refused(shape):
    with pytest.raises(DataError, match=f"'{shape}' cannot hold polygons"):
        Layer(geometry=[SQUARE], shape=shape)
