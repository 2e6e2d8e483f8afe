"""The compiled part of the search. Importing any of these modules loads numba."""
