"""Failure histories printed in the papers."""

import numpy as np


def _numbers(text):
    return np.array(text.split(), dtype=float)


# Xie, Hong and Wohlin (1997), Table 1: a communication system, by month.
XIE = _numbers("""
    2 11 18 10 12 4 28 6 7 6   17 31 8 7 10 2 2 0 3 2   1 1 4 3 39 20 12 13 26 33
    8 8 11 14 8 7 8 0 2 3   2 5 3 4 4 1 3 1 0 2
""")

# Guo, Liu and Yang (2005), Table 1, as day:total. An unlisted day repeats the total before it.
_GUO_LISTED = _numbers(
    """
    0:4 2:11 4:21 9:34 11:42 16:55 17:59 20:66 22:74 23:75 24:81 26:94 27:101 28:110 29:118
    31:123 32:133 33:140 34:151 35:156 36:164 37:177 38:186 40:193 41:200 43:205 45:212 48:218
    49:224 50:228 51:240 52:246 53:253 54:261 55:272 56:278 57:287 58:294 59:306 60:318 61:333
    62:347 63:354 64:363 65:374 66:379 67:386 68:393 69:407 70:420 71:434 72:445 73:447 74:451
    75:455 76:458 77:464 78:470 79:473 80:476 81:480 82:481 83:483 84:484 85:486 86:491 87:494
    88:496 89:497 90:508 91:509 92:511 93:513 94:517 95:518 96:522 97:523 98:524 99:526 100:527
    101:528 102:529 103:530 104:532 105:533 107:535
    """.replace(":", " ")
).reshape(-1, 2)
GUO_TOTALS = _GUO_LISTED[np.searchsorted(_GUO_LISTED[:, 0], np.arange(108), side="right") - 1, 1]
GUO = np.diff(GUO_TOTALS, prepend=0)

# Schneidewind (1993), Appendix: three Space Shuttle modules, by 30 days of execution.
SHUTTLE = {
    1: _numbers("1 1 1 2 1 0 0 2 1 0   2 0 1 0 0 0 0 0 0 0   0 0 0 0 0 0 0 0 0 0"),
    2: _numbers("0 0 0 0 0 2 1 3 1 0   0 0 1 1 0 0 1 0 0 1   0 0 0 0 0 0 0 1 0 0"),
    3: _numbers("0 0 0 0 3 1 0 1 0 1   1 0 2 0 0 0 0 1 0 0   0 0 0 1 0 0 0 0 0 0"),
}

# The US Naval Tactical Data System: days between its first 26 failures.
NTDS = _numbers("9 12 11 4 7 2 5 8 5 7 1 6 1 9 4 1 3 3 6 1 11 33 7 91 2 1")
