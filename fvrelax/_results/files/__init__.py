"""fvrelax's own files, which `load` opens and `resume` continues."""
