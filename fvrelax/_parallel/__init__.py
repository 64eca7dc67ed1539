"""Threads and MPI ranks, behind one named reduction and one halo exchange. Private.

Work is cut into blocks of unknowns. Every thread of every rank runs the whole time loop on its own
blocks, and they meet only to share totals (`totals.py`) and the cells beside their edges
(`halo.py`). So all take the same decisions, and no other kernel knows how many there are.
"""
