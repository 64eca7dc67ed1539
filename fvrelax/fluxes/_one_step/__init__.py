"""The passes of `OneStep`, which take a line of cells through a whole step.

Here λ = Δt/Δx is `piece.scale`, and `line.flux` holds λF: the amount that crosses a face in the
step.
"""
