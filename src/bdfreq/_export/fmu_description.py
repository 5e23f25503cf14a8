"""An FMU's modelDescription.xml, which tells an importer its variables."""

import re
from importlib.metadata import version
from xml.etree import ElementTree
from xml.etree.ElementTree import Element, SubElement

from bdfreq._export.blueprint import Blueprint
from bdfreq._export.files import unit_of
from bdfreq._export.harness import Port
from bdfreq._output import printable

# Each unit's powers of the base units.
_UNITS = {
    "rad": {"rad": "1"},
    "rad/s": {"rad": "1", "s": "-1"},
    "(rad/s)^2": {"rad": "2", "s": "-2"},
    "Hz/s": {"s": "-2"},
}
_STRUCTURED_NAME = re.compile(r"[A-Za-z_][A-Za-z0-9_]*(\[[0-9]+\])?")


def model_description(blueprint: Blueprint, name: str, guid: str, sources: list[str]) -> bytes:
    harness, variables = blueprint.harness, _variables(blueprint)
    # Only under this convention does an importer gather y[1], y[2] into a vector.
    is_structured = all(map(_STRUCTURED_NAME.fullmatch, variables))
    root = Element(
        "fmiModelDescription",
        fmiVersion="2.0",
        modelName=printable(harness.name),
        guid=guid,
        description=f"Takes {1 / harness.clock.T:.12g} samples a second.",
        generationTool=f"bdfreq {version('bdfreq')}",
        variableNamingConvention="structured" if is_structured else "flat",
    )
    abilities = SubElement(
        root,
        "CoSimulation",
        modelIdentifier=name,
        canHandleVariableCommunicationStepSize="true",
        canInterpolateInputs="true",
        canGetAndSetFMUstate="true",
        canNotUseMemoryManagementFunctions="true",
    )
    SubElement(abilities, "SourceFiles").extend(Element("File", name=it) for it in sources)
    if units := sorted(filter(None, set(map(unit_of, harness.outputs)))):
        definitions = SubElement(root, "UnitDefinitions")
        for unit in units:
            SubElement(SubElement(definitions, "Unit", name=unit), "BaseUnit", _UNITS[unit])
    SubElement(root, "DefaultExperiment", startTime="0", stepSize=repr(float(harness.clock.T)))

    listed, structure = SubElement(root, "ModelVariables"), SubElement(root, "ModelStructure")
    outputs, unknowns = SubElement(structure, "Outputs"), SubElement(structure, "InitialUnknowns")
    for n, (label, port) in enumerate(variables.items()):
        variable = SubElement(listed, "ScalarVariable", name=label, valueReference=str(n))
        if port in harness.inputs:
            variable.set("causality", "input")
            SubElement(variable, "Real", start="0")
            continue
        variable.attrib |= {"causality": "output", "variability": "discrete"}
        variable.set("initial", "calculated")
        SubElement(variable, "Real", {"unit": it} if (it := unit_of(port)) else {})
        # An output changes only within a step, so a loop around the unit is never algebraic.
        for parent in (outputs, unknowns):
            SubElement(parent, "Unknown", index=str(n + 1), dependencies="")
    ElementTree.indent(root)
    return ElementTree.tostring(root, encoding="UTF-8", xml_declaration=True) + b"\n"


def _variables(blueprint: Blueprint) -> dict[str, Port]:
    """A name for each number of each port, the inputs first. A name that repeats is numbered."""
    variables: dict[str, Port] = {}
    stems: set[str] = set()
    for port in blueprint.harness.inputs + blueprint.harness.outputs:
        size, count = blueprint.wire(port).size, 1
        endings = [f"[{n + 1}]" for n in range(size)] if size > 1 else [""]
        stem = wish = printable(port.name).strip() or "unnamed"
        while stem in stems or any(stem + ending in variables for ending in endings):
            count += 1
            stem = f"{wish}_{count}"
        stems.add(stem)
        variables |= {stem + ending: port for ending in endings}
    return variables
