"""Which values of a column may be published. Privacy is counted in lives, not in rows."""

from dataclasses import dataclass

# A value that fewer lives share, such as an address, may tell who they are.
FEWEST_LIVES = 10
# What every such value of a column reads as, once pooled.
RARE = "(rare)"


@dataclass(frozen=True)
class Disclosure:
    """The least number of lives, and the segment values that pooling would deprive of a meaning."""

    fewest_lives: int = FEWEST_LIVES
    terms: tuple[str, ...] = ()  # segment columns by which contracts are also valued
    named: tuple[str, ...] = ()  # segment values that have a setting of their own
