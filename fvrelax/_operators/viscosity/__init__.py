"""Viscosity and heat conduction in an ideal gas: half a step before the transport, and half after.

    ∂m/∂t = div τ              τ = μ(∇v + ∇vᵀ - ⅔ div v·I)
    ∂E/∂t = div(τv + k∇T)      T = p/ρ,  k = μκ/((κ - 1)·Pr)

The stress along one axis needs derivatives along the others, so this is no sweep over lines.
`padded.py` keeps v and T with one layer of ghost cells, `stresses.py` has the fluxes, and
`stepping.py` the time steps.
"""
