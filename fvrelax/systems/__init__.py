"""Systems: a grid, a flux and boundaries, or the user's rates, as flows and an entropy. Private."""
