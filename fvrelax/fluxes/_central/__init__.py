"""The entropy-conservative flux, with which every recipe of the method of lines starts."""
