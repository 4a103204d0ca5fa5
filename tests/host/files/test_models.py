"""3MF, OBJ and STEP, alone and in assemblies."""

import sys
import time
import zipfile

import numpy as np
import pytest
import shapely
import trimesh
from trimesh.transformations import rotation_matrix

from camless.files import models
from support.drawings import (
    RADIUS,
    THROW,
    assert_is_the_disc,
    circle,
    disc,
    eccentric,
    outline_cam,
    refusal,
    solid,
)
from support.step import save_step

PLATE = solid(eccentric().difference(disc(4)))


def mesh_xml(mesh):
    vertices = "".join(f'<vertex x="{x}" y="{y}" z="{z}"/>' for x, y, z in mesh.vertices)
    faces = "".join(f'<triangle v1="{a}" v2="{b}" v3="{c}"/>' for a, b, c in mesh.faces)
    return f"<mesh><vertices>{vertices}</vertices><triangles>{faces}</triangles></mesh>"


def model_xml(objects, build, unit="millimeter"):
    resources = "".join(f'<object id="{n}">{body}</object>' for n, body in enumerate(objects, start=1))
    return (
        f'<model unit="{unit}" xmlns="http://schemas.microsoft.com/3dmanufacturing/core/2015/02" '
        'xmlns:p="http://schemas.microsoft.com/3dmanufacturing/production/2015/06">'
        f"<resources>{resources}</resources><build>{build}</build></model>"
    )


def save_3mf(folder, model, **members):
    with zipfile.ZipFile(folder / "a.3mf", "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr("3D/3dmodel.model", model)
        for name, text in members.items():
            archive.writestr(f"3D/{name}.model", text)
    return folder / "a.3mf"


@pytest.mark.parametrize(("unit", "mm"), [("millimeter", 1), ("inch", 25.4), ("meter", 1000)])
def test_3mf_in_its_own_unit(tmp_path, unit, mm):
    model = model_xml([mesh_xml(PLATE.copy().apply_scale(1 / mm))], '<item objectid="1"/>', unit)
    assert_is_the_disc(outline_cam(save_3mf(tmp_path, model)))


def test_a_slicers_3mf_places_a_mesh_from_another_member(tmp_path):
    part = '<components><component p:path="/3D/part.model" objectid="1" transform="1 0 0 0 1 0 0 0 1 5 0 0"/>'
    build = '<item objectid="1" transform="1 0 0 0 1 0 0 0 1 100 120 0"/>'
    path = save_3mf(
        tmp_path, model_xml([part + "</components>"], build), part=model_xml([mesh_xml(PLATE)], "")
    )
    cam = outline_cam(path)
    assert_is_the_disc(cam)
    assert cam.figures["center_mm"] == pytest.approx([105, 120], abs=1e-3)


@pytest.mark.parametrize("suffix", ["3mf", "obj"])
def test_the_cam_is_found_in_an_assembly_whose_parts_lie_other_ways(tmp_path, suffix):
    wall = solid(shapely.box(-90, -60, 90, 60).difference(disc(4)), 10, -10)
    rod = solid(disc(5), 150, 19).apply_transform(rotation_matrix(-np.pi / 2, [1, 0, 0]))
    trimesh.Scene([wall, rod, PLATE, solid(disc(4), 60, -20)]).export(tmp_path / f"a.{suffix}")
    assert_is_the_disc(outline_cam(tmp_path / f"a.{suffix}"))


def test_a_lobe_with_no_bore_takes_its_shaft_from_the_next_body(tmp_path):
    scene = trimesh.Scene([solid(eccentric()), solid(disc(4), 30, 8)])
    scene.apply_translation([60, 70, 0]).export(tmp_path / "a.3mf")
    assert_is_the_disc(outline_cam(tmp_path / "a.3mf"))


def test_two_cams_of_an_assembly_are_a_question_even_if_they_overlap(tmp_path):
    other = solid(disc(RADIUS, 2j).difference(disc(4)))
    trimesh.util.concatenate([other, PLATE]).export(tmp_path / "a.obj")
    assert "outline is needed" in refusal(outline_cam, tmp_path / "a.obj")
    strokes = [outline_cam(tmp_path / "a.obj", outline=number).analysis.stroke for number in (1, 2)]
    assert strokes == pytest.approx([2 * THROW, 4], abs=0.02)


def test_obj_with_quads_textures_groups_and_a_missing_material(tmp_path):
    rings = (circle(RADIUS, -1j * THROW), circle(4))
    lines = ["# cam", "mtllib gone.mtl", "vt 0 0", "vn 0 0 1"]
    lines += [
        f"v\t{p.real} {p.imag} {z}"
        for ring, z in zip(np.repeat(rings, 2, 0), (0, 8, 8, 0), strict=True)
        for p in ring
    ]
    for band in range(4):
        lines += [f"g side{band}", f"usemtl paint{band}"]
        for n in range(96):
            corners = [(band, n), (band, n + 1), (band + 1, n + 1), (band + 1, n)]
            lines.append("f " + " ".join(f"{ring % 4 * 96 + k % 96 + 1}/1/1" for ring, k in corners))
    (tmp_path / "a.obj").write_text("\r\n".join(lines), encoding="ascii")
    assert_is_the_disc(outline_cam(tmp_path / "a.obj"))


def test_obj_in_metres_whose_faces_count_backwards(tmp_path):
    faces = (
        "".join(f"v {x} {y} {z}\n" for x, y, z in face) + "f -3 -2 -1\n" for face in PLATE.triangles / 1000
    )
    (tmp_path / "a.obj").write_text("".join(faces), encoding="ascii")
    assert "scale = 1000" in refusal(outline_cam, tmp_path / "a.obj")
    assert_is_the_disc(outline_cam(tmp_path / "a.obj", scale=1000))


@pytest.mark.parametrize(("unit", "mm"), [(".MILLI.", 1), (".CENTI.", 10)])
def test_step(tmp_path, unit, mm):
    path = save_step(tmp_path / "a.stp", RADIUS / mm, -1j * THROW / mm, 4 / mm, 8 / mm, unit)
    cam = outline_cam(path)
    assert_is_the_disc(cam)
    assert (cam.follower.bore_mm, cam.follower.thickness_mm) == pytest.approx((8, 8))


def test_step_without_its_extra_says_what_to_install(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "cascadio", None)
    path = save_step(tmp_path / "a.step", RADIUS, -1j * THROW, 4)
    assert 'pip install ".[step]"' in refusal(outline_cam, path)


def test_a_damaged_step_prints_nothing_of_its_own(tmp_path, capfd):
    path = save_step(tmp_path / "a.step", RADIUS, -1j * THROW, 4)
    path.write_text(path.read_text().replace("CLOSED_SHELL(", "(("))
    assert "a.step" in refusal(outline_cam, path)
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("suffix", ["3mf", "obj", "step"])
def test_empty_and_cut_off_models(tmp_path, suffix):
    path = tmp_path / f"a.{suffix}"
    save_step(path, RADIUS, -1j * THROW, 4) if suffix == "step" else PLATE.export(path)
    whole = path.read_bytes()
    for share in (0, 0.003, 0.3, 0.6, 0.95):
        path.write_bytes(whole[: int(len(whole) * share)])
        message = refusal(outline_cam, path)
        assert path.name in message
        assert "cut off" in message or "empty" in message


def test_a_3mf_that_unpacks_beyond_the_limits_is_refused_quickly(tmp_path):
    def twice(number):
        return "<components>" + f'<component objectid="{number}"/>' * 2 + "</components>"

    doubling = [mesh_xml(PLATE), *map(twice, range(1, 60))]
    for model, words in (
        (" " * (models.MAX_UNPACKED_BYTES + 1), "unpacks to more than"),
        ("<a/>" * (models.MAX_ELEMENTS + 1), "elements, which is the limit"),
        (model_xml(doubling, '<item objectid="60"/>'), "parts, which is the limit"),
        (model_xml([twice(1)], '<item objectid="1"/>'), "parts, which is the limit"),
    ):
        path = save_3mf(tmp_path, model)
        start = time.process_time()
        assert words in refusal(outline_cam, path)
        assert time.process_time() - start < 1
