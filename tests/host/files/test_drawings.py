"""One eccentric disc, saved in every way that CAD programs and people save it."""

import ezdxf
import numpy as np
import pytest
import shapely
import trimesh
from trimesh.transformations import rotation_matrix

from camless.files import stl
from support.drawings import (
    RADIUS,
    THROW,
    assert_is_the_disc,
    circle,
    disc,
    eccentric,
    outline_cam,
    refusal,
    save_dxf,
    solid,
    xy,
)

CENTRE = (0, -THROW)
PLATE = eccentric().difference(disc(4))


def circles(space, scale=1.0):
    space.add_circle((0, -THROW * scale), RADIUS * scale)
    space.add_circle((0, 0), 4 * scale)


def shuffled_arcs(space):
    space.add_arc(CENTRE, RADIUS, 200, 310)
    space.add_circle((0, 0), 4)
    space.add_arc(CENTRE, RADIUS, 310.03, 45)  # a gap of 0.013 mm
    space.add_arc(CENTRE, RADIUS, -20, 135, dxfattribs={"extrusion": (0, 0, -1)})  # mirrored: 45 to 200
    space.add_arc(CENTRE, RADIUS, 200, 310)  # drawn twice


def shuffled_lines(space):
    corners = xy(circle(RADIUS, -1j * THROW, 72))
    for index in np.random.default_rng(1).permutation(72):
        space.add_line(*corners[[index - 1, index]][:: 1 if index % 3 else -1])
    space.add_line(corners[0], corners[36])  # a diameter, which ends on the outline
    space.add_circle((0, 0), 4)


def bulges(space):
    space.add_lwpolyline([(RADIUS, -THROW, 1), (-RADIUS, -THROW, 1)], format="xyb", close=True)
    space.add_polyline2d([(4, 0, -1), (-4, 0, -1)], format="xyb", close=True)


def spline_and_ellipse(space):
    exact = ezdxf.math.rational_bspline_from_arc(ezdxf.math.Vec3(CENTRE), RADIUS, 0, 360)
    space.add_spline().apply_construction_tool(exact)
    space.add_ellipse((0, 0), (4, 0), 1.0)


def fitted_spline(space):
    points = xy(circle(RADIUS, -1j * THROW, 60))
    space.add_spline([*points, points[0]], dxfattribs={"start_tangent": (0, 1), "end_tangent": (0, 1)})
    space.add_circle((0, 0), 4)


def closed_fitted_spline(space):
    space.add_spline(xy(circle(RADIUS, -1j * THROW, 24))).closed = True
    space.add_circle((0, 0), 4)


def fitted_spline_that_returns_to_its_start(space):
    points = xy(circle(RADIUS, -1j * THROW, 24))
    space.add_spline([*points, points[0]])
    space.add_circle((0, 0), 4)


def periodic_spline(space):
    shrinkage = (2 + np.cos(2 * np.pi / 36)) / 3  # of a uniform cubic, inside its control points
    space.add_spline().set_closed([(x, y, 0) for x, y in xy(circle(RADIUS / shrinkage, -1j * THROW, 36))])
    space.add_circle((0, 0), 4)


def nested_blocks(space):
    inner = space.doc.blocks.new("inner")
    inner.add_circle((-THROW / 2, 0), RADIUS / 2)
    inner.add_circle((0, 0), 2)
    space.doc.blocks.new("outer").add_blockref("inner", (5, 5), {"xscale": 2, "yscale": 2, "rotation": 90})
    space.add_blockref("outer", (300, -40), {"xscale": -1})


def annotated_sheet(space):
    space.add_lwpolyline([(-100, -80), (197, -80), (197, 130), (-100, 130)], close=True)
    space.add_line((-40, 0), (40, 0))
    space.add_text("cam 7")
    space.add_circle(CENTRE, RADIUS + 5, {"linetype": "CENTER"})
    space.doc.layers.add("old").off()
    space.add_circle((3, 3), 40, {"layer": "old"})
    space.add_circle((0, 0), 9)  # a hub
    circles(space)


@pytest.mark.parametrize(
    "draw",
    [
        circles,
        shuffled_arcs,
        shuffled_lines,
        bulges,
        spline_and_ellipse,
        fitted_spline,
        closed_fitted_spline,
        fitted_spline_that_returns_to_its_start,
        periodic_spline,
        nested_blocks,
        annotated_sheet,
    ],
)
def test_dxf(tmp_path, draw):
    assert_is_the_disc(outline_cam(save_dxf(tmp_path / "a.dxf", draw=draw)))


def test_a_spline_that_starts_and_ends_in_a_cusp_keeps_it(tmp_path):
    def heart(space):
        angles = np.linspace(-np.pi, np.pi, 73)
        radii = 30 - 10 * (1 - np.cos(angles / 2))
        space.add_spline(xy(-1j * radii * np.exp(1j * angles)))
        space.add_circle((0, 0), 4)

    cam = outline_cam(save_dxf(tmp_path / "a.dxf", draw=heart), follower={"tip": "knife"})
    assert cam.motion.position([3, 180, 357]) == pytest.approx(
        10 * np.sin(np.radians([1.5, 90, 1.5])), abs=0.02
    )


@pytest.mark.parametrize(
    ("units", "scale", "note"),
    [(1, 1 / 25.4, None), (5, 0.1, None), (6, 0.001, None), (0, 1, "names no unit"), (6, 1, "50 m wide")],
)
def test_dxf_units(tmp_path, units, scale, note):
    cam = outline_cam(save_dxf(tmp_path / "a.dxf", draw=lambda space: circles(space, scale), units=units))
    assert_is_the_disc(cam)
    assert [note in warning for warning in cam.warnings] == ([True] if note else [])


def test_binary_dxf_and_the_oldest_version(tmp_path):
    for version, form in (("R2018", "bin"), ("R12", "asc")):
        document = ezdxf.new(version, units=4)
        circles(document.modelspace())
        document.saveas(tmp_path / "a.DXF", fmt=form)
        assert_is_the_disc(outline_cam(tmp_path / "a.DXF"))


def save_svg(folder, body, page='width="100mm" height="100mm" viewBox="0 0 100 100"', encoding="utf-8"):
    path = folder / "a.svg"
    text = f'<?xml version="1.0" encoding="{encoding}"?>'
    text += f'<svg xmlns="http://www.w3.org/2000/svg" {page}>{body}</svg>'
    path.write_text(text, encoding=encoding)
    return path


SVG_DISC = '<circle cx="50" cy="46" r="25"/><circle cx="50" cy="40" r="4"/>'


@pytest.mark.parametrize(
    ("body", "page"),
    [
        (SVG_DISC, 'width="10cm" height="10cm" viewBox="0 0 100 100"'),
        (f'<g transform="scale(10)">{SVG_DISC}</g>', 'width="4in" height="4in" viewBox="-5 -9 1016 1016"'),
        (f'<g transform="scale({96 / 25.4})">{SVG_DISC}</g>', 'width="400" height="400"'),
        (
            '<rect width="100" height="100"/><g transform="translate(50 40) rotate(90)">'
            '<g transform="scale(2 1)">'
            '<path d="M 15.5 0 a 12.5 25 0 0 1 -25 0 A 12.5 25 0 0 1 15.5 0 z m -13.5 0 a 2 4 0 0 0 -4 0 '
            'a 2 4 0 0 0 4 0 z"/></g></g><circle r="90" style="display:none"/>',
            'width="100mm" height="100mm" viewBox="0 0 100 100"',
        ),
        (
            f'<defs><g id="c">{SVG_DISC}</g></defs><use href="#c" x="7"/>',
            'width="9mm" height="9mm" viewBox="0 0 9 9"',
        ),
    ],
    ids=["cm", "inches", "pixels", "transformed arcs", "clone"],
)
def test_svg(tmp_path, body, page):
    assert_is_the_disc(outline_cam(save_svg(tmp_path, body, page)))


def test_svg_coordinates_are_the_files_own(tmp_path):
    path = save_svg(tmp_path, SVG_DISC, encoding="utf-16")
    assert outline_cam(path).figures["center_mm"] == pytest.approx([50, 40], abs=1e-3)
    assert_is_the_disc(
        outline_cam(save_svg(tmp_path, '<circle cx="50" cy="46" r="25"/>'), center_mm=[50, 40])
    )


@pytest.mark.parametrize(("sides", "decimals"), [(36, 6), (360, 2), (5000, 3)])
def test_list_of_x_and_y(tmp_path, sides, decimals):
    path = tmp_path / "a.txt"
    np.savetxt(path, xy(circle(RADIUS, -1j * THROW, sides))[::-1], f"%.{decimals}f", header="x y")
    assert_is_the_disc(outline_cam(path))


def save_stl(folder, mesh, file_type="stl"):
    mesh.export(folder / "a.stl", file_type=file_type)
    return folder / "a.stl"


@pytest.mark.parametrize("file_type", ["stl", "stl_ascii"])
@pytest.mark.parametrize(
    "turn",
    [(0, [0, 0, 1]), (np.pi / 2, [1, 0, 0]), (2 * np.pi / 3, [1, 1, 1]), (0.3, [1, 0, 0])],
    ids=["Z", "Y", "X", "tilted"],
)
def test_stl_along_any_axis_and_anywhere(tmp_path, turn, file_type):
    mesh = solid(PLATE).apply_transform(rotation_matrix(*turn)).apply_translation([113, -97, 40])
    assert_is_the_disc(outline_cam(save_stl(tmp_path, mesh, file_type)))


@pytest.mark.parametrize("sides", [16, 32, 63, 720])
def test_facets_do_not_become_acceleration(tmp_path, sides):
    cam = outline_cam(save_stl(tmp_path, solid(eccentric(sides).difference(disc(4, sides=sides)))))
    assert_is_the_disc(cam)
    facet_depth = RADIUS * (1 - np.cos(np.pi / sides))
    assert cam.figures["deviation_mm"] == pytest.approx(facet_depth, rel=0.25, abs=0.005)


@pytest.mark.parametrize(
    "bore",
    [
        disc(4).intersection(shapely.box(-9, -9, 3, 9)),
        disc(4).intersection(shapely.box(-2.6, -9, 2.6, 9)),
        disc(4).union(shapely.box(-1.5, 0, 1.5, 5.5)),
        disc(4, sides=6),
        disc(4, sides=4),
    ],
    ids=["D", "double D", "keyed", "hexagon", "square"],
)
def test_the_shaft_is_the_centre_of_a_shaped_bore(tmp_path, bore):
    plate = eccentric().difference(bore).difference(disc(6, -16j))
    cam = outline_cam(save_stl(tmp_path, solid(plate).apply_translation([60, 70, 0])))
    assert cam.figures["center_mm"] == pytest.approx([60, 70], abs=1e-3)
    assert_is_the_disc(cam)


def test_hubs_flanges_and_lightening_holes_are_passed_over(tmp_path):
    plate = PLATE.difference(disc(5, 9 - 15j)).difference(disc(4.5, -9 - 15j))
    parts = [
        solid(disc(40).difference(disc(4)), 2, -2),
        solid(plate, 5),
        solid(disc(9).difference(disc(4)), 30, 5),
    ]
    cam = outline_cam(save_stl(tmp_path, trimesh.util.concatenate(parts).apply_translation([60, 70, 0])))
    assert_is_the_disc(cam)
    assert "Took outline 2 of 3" in cam.warnings[0]
    assert "for the shaft: [60, 70], round, 8 mm;" in cam.warnings[1]
    assert (cam.follower.bore_mm, cam.follower.thickness_mm) == (8, 5)


def test_of_a_groove_the_inner_wall_is_read(tmp_path):
    blank = disc(50).difference(disc(4))
    walls = [solid(disc(50).difference(eccentric().buffer(10)), 6, 3), solid(PLATE, 6, 3)]
    assert_is_the_disc(outline_cam(save_stl(tmp_path, trimesh.util.concatenate([solid(blank, 3), *walls]))))


def test_a_shaft_printed_with_the_cam_is_its_centre(tmp_path):
    mesh = trimesh.util.concatenate([solid(eccentric()), solid(disc(3), 20, 8)]).apply_translation(
        [60, 70, 0]
    )
    cam = outline_cam(save_stl(tmp_path, mesh))
    assert_is_the_disc(cam)
    assert cam.follower.bore_mm is None


def test_holes_that_look_alike_are_listed(tmp_path):
    path = save_stl(tmp_path, solid(PLATE.difference(disc(6, -16j))).apply_translation([60, 70, 0]))
    message = refusal(outline_cam, path)
    assert "center_mm" in message
    assert "[60, 70], round, 8 mm; [60, 54], round, 12 mm" in message
    assert_is_the_disc(outline_cam(path, center_mm=[60, 70]))
    assert "outside the outline" in refusal(outline_cam, path, center_mm=[0, 0])


def test_one_of_several_outlines_can_be_chosen(tmp_path):
    path = save_dxf(tmp_path / "a.dxf", circle(40, 100), circle(4, 110), draw=circles)
    assert outline_cam(path).analysis.stroke == pytest.approx(20, abs=0.02)
    assert_is_the_disc(outline_cam(path, outline=2))
    assert "2: 50.0 × 50.0 mm around [0, -6]" in refusal(outline_cam, path, outline=3)


def test_a_cam_with_no_bore_needs_its_centre(tmp_path):
    path = save_stl(tmp_path, solid(eccentric()).apply_translation([60, 70, 0]))
    assert "center_mm" in refusal(outline_cam, path)


def test_a_model_in_inches_is_pointed_out_and_can_be_scaled(tmp_path):
    path = save_stl(tmp_path, solid(PLATE).apply_scale(1 / 25.4))
    assert "scale = 25.4" in " ".join(outline_cam(path).warnings)
    assert_is_the_disc(outline_cam(path, scale=25.4))


def test_an_open_outline_names_the_gap_and_never_leaves_the_bore_as_the_cam(tmp_path):
    def draw(space):
        space.add_arc(CENTRE, RADIUS, 0, 358)
        space.add_circle((0, 0), 4)

    message = refusal(outline_cam, save_dxf(tmp_path / "a.dxf", draw=draw))
    assert "a.dxf: the outline is open: it has a gap of 0.873 mm" in message
    assert "[25, -6]" in message

    def pieces(space):
        for start in range(0, 360, 30):
            space.add_arc(CENTRE, RADIUS, start, start + 29)
        space.add_circle((0, -1), 4)

    assert "a gap of 0.436 mm" in refusal(outline_cam, save_dxf(tmp_path / "a.dxf", draw=pieces))

    mesh = solid(PLATE)
    mesh.update_faces(mesh.triangles_center[:, 0] < 24)
    assert "the outline is open" in refusal(outline_cam, save_stl(tmp_path, mesh))

    np.savetxt(tmp_path / "a.csv", xy(circle(RADIUS))[:60])
    assert "a.csv: line 60: the outline is open" in refusal(outline_cam, tmp_path / "a.csv")


def test_an_outline_that_crosses_itself_is_refused(tmp_path):
    phi = np.linspace(0, 2 * np.pi, 200, endpoint=False)
    path = save_dxf(tmp_path / "a.dxf", 30 * np.cos(phi) + 10j * np.sin(2 * phi) + 5)
    assert "crosses itself at [5, 0]" in refusal(outline_cam, path, center_mm=[20, 0])


@pytest.mark.parametrize("form", ["stl", "stl_ascii", "dxf", "svg"])
def test_empty_and_cut_off_files(tmp_path, form):
    if form == "dxf":
        path = save_dxf(tmp_path / "a.dxf", draw=circles)
    else:
        path = save_svg(tmp_path, SVG_DISC) if form == "svg" else save_stl(tmp_path, solid(PLATE), form)
    whole = path.read_bytes()
    for share in (0, 0.003, 0.5, 0.95):
        path.write_bytes(whole[: int(len(whole) * share)])
        message = refusal(outline_cam, path)
        assert path.name in message
        assert "cut off" in message or "empty" in message


def test_a_binary_stl_may_begin_with_the_word_solid(tmp_path):
    path = save_stl(tmp_path, solid(PLATE))
    path.write_bytes(b"solid cam, facet" + path.read_bytes()[16:])
    assert_is_the_disc(outline_cam(path))


def test_a_coordinate_that_is_not_a_number(tmp_path):
    path = save_stl(tmp_path, solid(PLATE))
    whole = path.read_bytes()
    path.write_bytes(whole[:96] + np.float32("nan").tobytes() + whole[100:])
    assert "not a number" in refusal(outline_cam, path)


def test_files_beyond_the_limits_are_refused(tmp_path):
    with (tmp_path / "a.stl").open("wb") as file:
        file.truncate(stl.MAX_STL_BYTES + 1)
    assert "the limit is 100 MB" in refusal(outline_cam, tmp_path / "a.stl")

    assert "limit" in refusal(outline_cam, save_svg(tmp_path, '<g id="g"><use href="#g"/></g>'))

    def draw(space):
        space.doc.blocks.new("b").add_blockref("b", (1, 0))
        space.add_blockref("b", (0, 0))

    assert "contains itself" in refusal(outline_cam, save_dxf(tmp_path / "a.dxf", draw=draw))
