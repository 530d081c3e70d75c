"""Failure data as printed in the papers."""

from itertools import pairwise

# Xie, Hong and Wohlin (1997), Table 1: a large communication system, by month.
TELECOM = (
    2, 11, 18, 10, 12, 4, 28, 6, 7, 6, 17, 31, 8, 7, 10, 2, 2, 0, 3, 2, 1, 1, 4, 3, 39,
    20, 12, 13, 26, 33, 8, 8, 11, 14, 8, 7, 8, 0, 2, 3, 2, 5, 3, 4, 4, 1, 3, 1, 0, 2,
)  # fmt: skip

# The same paper, Table 4: its second subsystem, by month.
TELECOM_SUBSYSTEM = (
    3, 3, 38, 19, 12, 13, 26, 32, 8, 8, 11, 14, 7, 7, 7, 0, 2, 3, 2, 5, 2, 3, 4, 1, 2, 1, 0, 1,
)  # fmt: skip

# Guo, Liu and Yang (2005), Table 1, after Lyu: cumulative failures on days 0 to 107 of a test.
_SYSTEM_TEST_TOTALS = (
    4, 4, 11, 11, 21, 21, 21, 21, 21, 34, 34, 42, 42, 42, 42, 42, 55, 59, 59, 59,
    66, 66, 74, 75, 81, 81, 94, 101, 110, 118, 118, 123, 133, 140, 151, 156, 164, 177, 186, 186,
    193, 200, 200, 205, 205, 212, 212, 212, 218, 224, 228, 240, 246, 253, 261, 272, 278, 287,
    294, 306, 318, 333, 347, 354, 363, 374, 379, 386, 393, 407, 420, 434, 445, 447, 451, 455,
    458, 464, 470, 473, 476, 480, 481, 483, 484, 486, 491, 494, 496, 497, 508, 509, 511, 513,
    517, 518, 522, 523, 524, 526, 527, 528, 529, 530, 532, 533, 533, 535,
)  # fmt: skip
SYSTEM_TEST = tuple(after - before for before, after in pairwise((0, *_SYSTEM_TEST_TOTALS)))

# Schneidewind (1993), appendix: Space Shuttle module 1, in 30-day intervals 1 to 20.
SHUTTLE = (1, 1, 1, 2, 1, 0, 0, 2, 1, 0, 2, 0, 1, 0, 0, 0, 0, 0, 0, 0)

# The US Naval Tactical Data System (Jelinski and Moranda, 1972): days between failures.
NTDS = (9, 12, 11, 4, 7, 2, 5, 8, 5, 7, 1, 6, 1, 9, 4, 1, 3, 3, 6, 1, 11, 33, 7, 91, 2, 1)
