"""A sweep: a list of passes, run over every line along one axis.

    grid ──gather──▶ strip ──load──▶ piece of a line ──passes──▶ ──unload──▶ strip ──scatter──▶ grid

Passes see one piece of one line, with its halo, and never learn which axis it lies along. So a
symmetric flow stays so to the bit. The threads share the strips, whose totals are added in order.
"""
