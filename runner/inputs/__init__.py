"""From files to points, polygons and the study area, with every row accounted for."""
