"""Time integration: methods as tables, one stage loop, one relaxation, one time loop. Private.

Nothing here knows an equation or a grid. All it asks of a system is in `_space.Space`.
"""
