"""Text that no chat service or mail reader takes for a mention, a link or markup.

They share no way of escaping, and Apprise finds mentions even inside code. So a character that
means something becomes its look-alike, and a word that does is parted by a space of no width.
"""

import re

from service.domain.text import printable

_LOOK_ALIKES = str.maketrans("<>[]*`~|\\$", "‹›［］∗'∼¦＼＄")
# Within a word, a single underscore means nothing.
_UNDERSCORE = re.compile(r"(?<![^\W_])_|_(?![^\W_])")
_JOINTS = re.compile(
    r"""
    (?<!\w)@ | @(?![0-9]+(?:\.[0-9]+)*(?![\w-]|\.\w))   # A mention, but not shop@4.0.
    | \#(?![0-9]+\b)                                    # A channel or a tag, but not #12.
    | &(?=\#?\w+;)                                      # An entity.
    | :(?![\s]|$|[0-9]{2}\b)                            # A scheme or an emoji, but not 09:00.
    | \.(?=[^\W\d])                                     # A host's name.
    """,
    re.VERBOSE,
)


def inert(text: str) -> str:
    """On one line."""
    plain = _UNDERSCORE.sub("＿", printable(text).translate(_LOOK_ALIKES))
    return _JOINTS.sub("\\g<0>\u200b", plain)
