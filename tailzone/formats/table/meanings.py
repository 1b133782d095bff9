"""Words that give a quantity another meaning than it is read with. They are matched against normalised text."""

ABOVE_GROUND = (
    r"\b(agl|(above|over|(measured|are|is) from|relative to) (the )?"
    r"(ground|surface|terrain|(launch )?(pad|site)|launch (point|level)|station|field)( level)?)\b"
)
ABOVE_SEA = r"\b(a?msl|asl|(above )?(mean )?sea level)\b"
NOT_FROM_TRUE_NORTH = (
    r"\b(magnetic|mag|grid north|(counter|anti)[ -]?clockwise|ccw|mathematical|mils|gons?|grads?|"
    r"from (the )?(east|south)$|relative to (the )?(runway|(launch )?azimuth|track|pad))\b"
)
NOT_DECIMAL_DEGREES = r"\b(deg(rees?)?\W+(and |decimal )*min(utes)?\b|d?dd\W?mm|dms\b|sexagesimal|gons?\b|grads?\b)"


def per_other_than(things: str) -> str:
    """Such as "per booster" or "for one engine", unless it is one of these things. "Per ISO 2533" cites a source."""
    units = "second|sec|s|hour|h|minute|min|cent|row|line"
    return rf"\b((?<!as )per|for (each|one|a single)) (?!({things}|{units})\b|the |\d|\w+[ -]\d)\w+"
