"""Systems on a grid: tiles and their halos, the sweep along each axis, stages and totals. Private.

Nothing here knows an equation. It gets the formulas as an `Equation`, and turns them into the
`Space` that the integrators step.
"""
