"""The options that remove a regional from a map."""

import argparse

from gravpso._base import InputError
from gravpso.cli.values import scalar
from gravpso.data.stations import Survey
from gravpso.data.trend import remove_regional

Span = tuple[float, float]


def spans(text: str) -> list[Span]:
    """LOW:HIGH,LOW:HIGH... as the type of an option."""
    try:
        pairs = [[scalar(end) for end in span.split(":")] for span in text.split(",")]
        found = [(low, high) for low, high in pairs]
    except ValueError:
        found = []
    if not found or not all(low <= high for low, high in found):
        raise argparse.ArgumentTypeError(f"expected LOW:HIGH,LOW:HIGH in metres, not {text!r}")
    return found


def add_map_regional_options(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("regional on the map", "Degree 1 is a plane.")
    group.add_argument(
        "--map-regional", type=int, metavar="DEGREE", help="first remove this polynomial"
    )
    group.add_argument(
        "--outside", type=spans, metavar="W:E,S:N", help="fit it to the stations outside this box"
    )


def check_map_regional(options: argparse.Namespace) -> None:
    if options.outside is not None and options.map_regional is None:
        raise InputError("--outside needs --map-regional")
    if options.outside is not None and len(options.outside) != 2:
        raise InputError("--outside is WEST:EAST,SOUTH:NORTH")


def less_map_regional(survey: Survey, options: argparse.Namespace) -> Survey:
    if options.map_regional is None:
        return survey
    outside = None
    if options.outside is not None:
        (west, east), (south, north) = options.outside
        beside = (survey.easting < west) | (survey.easting > east)
        outside = beside | (survey.northing < south) | (survey.northing > north)
        if outside.all():
            raise InputError("the box of --outside holds no station; it is in projected metres")
    return remove_regional(survey, options.map_regional, through=outside)
