"""Through which elements the power of the substation enters a bus."""

from harness.grid.linear.layout import Layout
from harness.grid.linear.topology import neighbours
from harness.grid.opendss.circuit import Element


def feeding_elements(layout: Layout, bus: str) -> list[Element]:
    """Those through which power enters a bus from the substation's side.

    They are a Vsource at the bus, and the elements whose other end is fewer elements away from
    one. In a mesh, that leaves out the ways round.
    """
    graph, sources = neighbours(layout.trunk), layout.circuit.sources
    nearer: set[str] = set()
    front = {source.buses[0] for source in sources}
    while front and bus not in front:
        nearer |= front
        front = {other for each in front for other in graph[each]} - nearer
    feeding = [e for e in layout.trunk if bus in e.buses and nearer.intersection(e.buses)]
    return feeding + [source for source in sources if source.buses[0] == bus]
