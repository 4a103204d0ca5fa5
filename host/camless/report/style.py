"""What the figures share: colours, settings and formats."""

import contextlib
import io
import warnings
from collections.abc import Iterator
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from matplotlib.figure import Figure

IMAGE_FORMATS = {".png": "png", ".svg": "svg", ".pdf": "pdf", ".jpg": "jpg", ".jpeg": "jpg"}
BLUE, ORANGE, RED, GREY = "#1f5fa8", "#e08a1e", "#c8352b", "#777777"


@contextlib.contextmanager
def figure_style(grid: bool = True) -> Iterator[None]:
    """Names come from users: they must not be read as mathematics, and the font may lack their letters."""
    from matplotlib import rc_context

    with (
        rc_context({"font.size": 9, "text.parse_math": False, "axes.grid": grid, "grid.alpha": 0.25}),
        warnings.catch_warnings(),
    ):
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        yield


def image_bytes(figure: "Figure", image_format: str) -> bytes:
    image = io.BytesIO()
    figure.savefig(image, format=image_format, dpi=100)
    return image.getvalue()
