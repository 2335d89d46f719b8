"""Which legs of a matrix stand for "there is no road"."""

import re

import numpy as np
from numpy import ndarray

LARGEST_NUMBER = 1e15
_GAP = 100  # a stand-in is at least so many times the longest real leg
_ROWS_AT_ONCE = 256


def missing_roads(matrix: ndarray) -> ndarray:
    """[from, to] the infinite entries, and the huge numbers that other programs write instead."""
    missing = matrix >= LARGEST_NUMBER
    for threshold in _gaps(matrix):
        real = matrix < threshold
        huge = matrix[~real & ~missing]
        if huge.min() >= _GAP * matrix.max(where=real, initial=0) and (
            _is_conventional(huge) or _connects_all(real, matrix)
        ):
            return ~real
    return missing


def _gaps(matrix: ndarray) -> ndarray:
    """Powers of two with entries far below and far above them, but none near."""
    powers: set[int] = set()
    for first in range(0, len(matrix), _ROWS_AT_ONCE):
        some = matrix[first : first + _ROWS_AT_ONCE]
        exponents = np.frexp(some[(some > 0) & (some < LARGEST_NUMBER)])[1] + 1100
        powers.update((np.flatnonzero(np.bincount(exponents)) - 1100).tolist())
    used = np.array(sorted(powers))
    return 2.0 ** used[:-1][np.diff(used) >= int(np.log2(_GAP))]


def _is_conventional(huge: ndarray) -> bool:
    """One value such as 99999 or 1e9, perhaps in seconds or hours that have become minutes."""
    spellings = (f"{huge[0] * factor:.0f}" for factor in (1, 60, 1 / 60))
    usual = r"9{4,}|10{6,}|2147483647|4294967295"
    return not np.ptp(huge) and any(re.fullmatch(usual, text) for text in spellings)


def _connects_all(roads: ndarray, matrix: ndarray) -> bool:
    """Else the long legs are the real way to a distant depot or town."""
    located = matrix.any(axis=0) | matrix.any(axis=1)  # a place with only zeros would join all
    roads = roads[np.ix_(located, located)]
    for onward in (roads, roads.T):
        reached = fresh = np.arange(len(roads)) == 0
        while fresh.any():
            fresh = onward[fresh].any(axis=0) & ~reached
            reached = reached | fresh
        if not reached.all():
            return False
    return True
