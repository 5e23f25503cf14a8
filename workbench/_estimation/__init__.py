"""From samples to a frequency track.

``scan``, ``tone`` and ``survey`` look at the data only to tune the diagram and to judge its
answer. ``estimate`` runs the diagram, which gives every number that is reported.
"""
