"""A diagram gets its ``bd.NAME`` methods at run time. The stub beside this lists them."""

from bdfreq._engine.diagram import Diagram

TypedDiagram = Diagram
