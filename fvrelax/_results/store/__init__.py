"""Solutions as Zarr stores, written while they are computed. `docs/files.md` has the format.

A store changes by commits. Numbers go first, to places that no reader looks at yet. Then one file,
the root's `zarr.json`, is replaced in one step: it has the shape of every array and the record of
the run. So whenever a run is killed, a reader finds the last commit, whole.

A new store has a hidden name until its first commit, so a folder with its name can be resumed.
"""
