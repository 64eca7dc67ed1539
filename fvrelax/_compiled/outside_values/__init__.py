"""The values that a function reads from outside itself, which Numba freezes when it compiles.

They are its globals, closure and defaults, the attributes that it reads of modules, and the same
for each helper that it calls. `values.py` takes each kind of value apart. `digest.py` hashes the
parts, and `copies.py` puts them together again, so both see the same.
"""

from .digest import fingerprint

__all__ = ["fingerprint"]
