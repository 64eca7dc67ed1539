"""What compiled code is built from: JIT flags, the cache, bundles, threads and vector maths."""
