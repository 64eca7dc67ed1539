"""A system on a grid as Python puts it together, from an equation's physics and operators."""
