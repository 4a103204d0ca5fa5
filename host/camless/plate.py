"""The physical cam behind a motion, as the files that make it."""

from typing import TYPE_CHECKING

from camless.errors import InputError, LimitError
from camless.mechanisms.cam import Cam

if TYPE_CHECKING:
    from camless.geometry.linkage import Plane

_FEWEST_VERTICES = 12
_MOST_VERTICES = 100_000


def cam_outlines(cam: Cam, points: int | None = None, allow_undercut: bool = False) -> list["Plane"]:
    """The cam's edge, then its conjugate's: anticlockwise x + iy in mm from the shaft, at master angle 0.

    Without `points`, each has as many vertices as keep it within 0.001 mm.
    An undercut cam raises LimitError, unless `allow_undercut`: then the undercuts are cut away.
    """
    from camless.geometry.edge import edge_of, with_vertices

    plate = cam.require_plate()
    if points is not None and not _FEWEST_VERTICES <= points <= _MOST_VERTICES:
        raise InputError(
            f"an outline cannot have {points} points: ask for {_FEWEST_VERTICES} to {_MOST_VERTICES}"
        )
    edges = [edge_of(profile) for profile in plate.profiles]
    if plate.undercut_deg is not None and not allow_undercut:
        raise LimitError(
            f"{cam.name}: {plate.undercut_warning} With --allow-undercut it is exported as it is, and the "
            f"follower falls up to {plate.lost_lift_mm:.2g} mm short."
        )
    return edges if points is None else [with_vertices(edge, points) for edge in edges]


def outline_file(suffix: str, cam: Cam, points: int | None, allow_undercut: bool) -> bytes:
    """The content of a .dxf, .svg or .stl export."""
    from camless.geometry.edge import require_room_for_bore

    edges = cam_outlines(cam, points, allow_undercut)
    follower = cam.require_plate().follower
    require_room_for_bore(edges, follower.bore_mm or 0.0)
    if suffix == ".dxf":
        from camless.files.dxf import dxf_bytes

        return dxf_bytes(edges, follower.bore_mm)
    if suffix == ".svg":
        from camless.files.svg import svg_bytes

        return svg_bytes(edges, follower.bore_mm, cam.name)
    from camless.files.stl import stl_bytes

    return stl_bytes(edges, follower.bore_mm, follower.thickness_mm)
