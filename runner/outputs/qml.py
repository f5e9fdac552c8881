"""Writing symbols, rules and colour ramps as the XML of QGIS's style files."""

import re
from dataclasses import dataclass
from xml.etree.ElementTree import Element, SubElement, tostring

from ...routines.model.data.rows import Shape

OTHERWISE = "ELSE"
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
# QGIS's type of symbol and class of symbol layer for each shape.
_KINDS = {
    "points": ("marker", "SimpleMarker"),
    "lines": ("line", "SimpleLine"),
    "polygons": ("fill", "SimpleFill"),
}


@dataclass(frozen=True)
class Symbol:
    """Colours are #rrggbb and lengths points. `size` is an expression for a marker's diameter."""

    fill: str
    stroke: str
    width: float
    opacity: float = 1.0
    size: str = ""


@dataclass(frozen=True)
class Rule:
    """The symbol for the rows that meet a condition, which may be empty or `OTHERWISE`."""

    label: str
    condition: str
    symbol: Symbol


def quoted(text: str) -> str:
    r"""Write text as a string literal of a QGIS expression.

    >>> print(quoted(r"O'Hare\North"))
    'O''Hare\\North'
    """
    escaped = text.replace("\\", "\\\\").replace("'", "''")
    return f"'{escaped}'"


def layer_qml(rules: list[Rule], shape: Shape) -> bytes:
    root = _root()
    renderer = SubElement(root, "renderer-v2", type="RuleRenderer", symbollevels="1")
    listed, symbols = SubElement(renderer, "rules", key="rules"), SubElement(renderer, "symbols")
    for number, rule in enumerate(rules):
        name = str(number)
        SubElement(listed, "rule", key=name, symbol=name, label=rule.label, filter=rule.condition)
        symbols.append(_symbol_element(name, rule, shape))
    return _xml_bytes(root)


def raster_qml(stops: list[tuple[float, str, str]], band: int) -> bytes:
    """Write a raster style that blends between stops, each a value, a colour and a label."""
    root, low, high = _root(), repr(stops[0][0]), repr(stops[-1][0])
    renderer = SubElement(
        SubElement(root, "pipe"),
        "rasterrenderer",
        type="singlebandpseudocolor",
        band=str(band),
        opacity="1",
        alphaBand="-1",
        classificationMin=low,
        classificationMax=high,
    )
    shader = SubElement(
        SubElement(renderer, "rastershader"),
        "colorrampshader",
        colorRampType="INTERPOLATED",
        classificationMode="1",
        clip="0",
        minimumValue=low,
        maximumValue=high,
    )
    for value, color, label in stops:
        SubElement(shader, "item", value=repr(value), color=color, label=label, alpha="255")
    return _xml_bytes(root)


def _root() -> Element:
    return Element("qgis", version="3.22.0", styleCategories="Symbology")


def _symbol_element(name: str, rule: Rule, shape: Shape) -> Element:
    symbol, (kind, layer_class) = rule.symbol, _KINDS[shape]
    # What is left over lies beneath the rest.
    level = "0" if rule.condition == OTHERWISE else "1"
    element = Element("symbol", name=name, type=kind, alpha="1")
    layer = SubElement(element, "layer", {"class": layer_class, "pass": level}, enabled="1")
    stroke = "line" if shape == "lines" else "outline"
    options = {
        "color": _rgba(symbol.fill, symbol.opacity),
        f"{stroke}_color": _rgba(symbol.stroke, 1),
        f"{stroke}_width": str(symbol.width),
        f"{stroke}_width_unit": "Point",
    }
    if shape == "points":
        options |= {"name": "circle", "size": "7", "size_unit": "Point"}
    _add_options(layer, options)
    if symbol.size:
        defined = _add_options(SubElement(layer, "data_defined_properties"), {"type": "collection"})
        properties = _add_options(defined, {}, name="properties")
        size = {"active": "true", "type": "3", "expression": symbol.size}
        _add_options(properties, size, name="size")
    return element


def _add_options(parent: Element, options: dict[str, str], **attributes: str) -> Element:
    """Add and give an <Option> map that holds an <Option> for each name and value."""
    group = SubElement(parent, "Option", attributes, type="Map")
    for name, value in options.items():
        SubElement(group, "Option", name=name, type="QString", value=value)
    return group


def _rgba(color: str, opacity: float) -> str:
    return ",".join(map(str, (*bytes.fromhex(color[1:]), round(255 * opacity))))


def _xml_bytes(root: Element) -> bytes:
    # With no line ends, git cannot change the file and make it pass for the user's own.
    return _NOT_IN_XML.sub("\ufffd", tostring(root, encoding="unicode")).encode()
