"""From samples to their modes and a frequency track. ``estimate`` runs these steps:

1. ``scan`` finds the extremes, ``tone`` the main tone, and ``survey`` how that tone behaves.
   ``tuning`` sets the knobs from them.
2. ``tracking`` and ``modes`` run the two diagrams, which give every number that is reported.
3. ``answer`` chooses the best single frequency among those numbers.
"""
