"""The part of the search that is compiled. Only `compiler` imports numba."""
