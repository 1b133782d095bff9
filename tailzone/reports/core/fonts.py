"""System fonts for the characters that Matplotlib's own DejaVu lacks, such as Japanese or Devanagari."""

import unicodedata
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

_UNSEEN = ("Cc", "Cf", "Cs", "Zl", "Zp", "Zs")  # Unicode's categories that need no glyph
_CHARACTERS_NAMED = 12


class Fonts(NamedTuple):
    families: tuple[str, ...] = ()
    folders: tuple[str, ...] = ()
    missing: str = ""  # the characters that no font has

    @property
    def warning(self) -> str:
        return (
            f"no font on this machine has the characters {self.missing[:_CHARACTERS_NAMED]}, so the PDF and its "
            "figures show boxes for them; install one, such as a Noto font, and run `tailzone report` on the folder"
        )


def bundled_folder() -> Path:
    import matplotlib as mpl

    return Path(mpl.get_data_path()) / "fonts" / "ttf"


def find_fonts(text: str) -> Fonts:
    """The fonts to fall back on for this text. Matplotlib is told of them."""
    characters = {each for each in set(text) if not each.isascii() and unicodedata.category(each) not in _UNSEEN}
    return _find_fonts(frozenset(characters)) if characters else Fonts()


@lru_cache(maxsize=64)
def _find_fonts(characters: frozenset[str]) -> Fonts:
    from matplotlib import font_manager

    missing = characters - _find_characters(str(bundled_folder() / "DejaVuSans.ttf"), characters)
    families, folders = [], []
    # Not Matplotlib's cached list, which misses a font installed since.
    for path in sorted(font_manager.findSystemFonts(), key=_plainest_first) if missing else []:
        if found := _find_characters(path, missing):
            font_manager.fontManager.addfont(path)
            families.append(font_manager.get_font(path).family_name)
            folders.append(str(Path(path).parent))
            missing -= found
        if not missing:
            break
    return Fonts(tuple(families), tuple(folders), "".join(sorted(missing)))


def _find_characters(path: str, characters: frozenset[str]) -> frozenset[str]:
    from matplotlib.ft2font import FT2Font

    try:
        font = FT2Font(path)
    except (OSError, RuntimeError):
        return frozenset()
    if not font.scalable or "lastresort" in font.family_name.lower().replace(" ", ""):  # bitmaps, or only boxes
        return frozenset()
    return frozenset(each for each in characters if font.get_char_index(ord(each)))


def _plainest_first(path: str) -> tuple[bool, bool, str]:
    name = Path(path).name.lower()
    return any(style in name for style in ("bold", "italic", "light", "thin", "black")), "sans" not in name, name
