"""Drawings of one section, made in the ways that people make them."""

import tomllib

import ezdxf
import numpy as np
import pytest
import shapely
from slopes import fs

import slopewrap

FILL = [[0, 6], [30, 6], [14, 14], [0, 14]]
CLAY = [[0, 0], [44, 0], [44, 6], [0, 6]]
WATER = [[0, 9], [30, 6], [44, 6]]


def drawn(tmp_path, draw, unit=6, form="asc", version="R2010", **options):
    document = ezdxf.new(version)
    document.header["$INSUNITS"] = unit
    draw(document.modelspace())
    document.saveas(tmp_path / "a.dxf", fmt=form)
    text = slopewrap.init(tmp_path / "out", from_file=tmp_path / "a.dxf", **options).read_text(
        encoding="utf-8"
    )
    return tomllib.loads(text), text


def outlines(space, scale=1, shift=0, noise=0):
    random = np.random.default_rng(1)
    for name, points in (("Fill", FILL), ("Clay", CLAY)):
        corners = scale * (np.array(points) + shift + random.uniform(-noise, noise, (4, 2)))
        space.add_polyline2d(corners.tolist(), close=True, dxfattribs={"layer": name})
    space.add_polyline2d((scale * (np.array(WATER) + shift)).tolist(), dxfattribs={"layer": "Water table"})
    space.add_text("Section A-A")


def loose_lines(space):
    for name, points in (("Fill", FILL), ("Clay", CLAY)):
        for start, end in zip(points, np.roll(points, 1, axis=0), strict=True):
            space.add_line(start, (end + 0.0005 * (start - end)).tolist(), dxfattribs={"layer": name})


def hatches(space):
    for name, points in (("Fill", FILL), ("Clay", CLAY)):
        space.add_hatch(dxfattribs={"layer": name}).paths.add_polyline_path(points)
    space.add_lwpolyline([[-9, -9], [60, -9], [60, 30], [-9, 30]], close=True, dxfattribs={"layer": "A3"})


def tops(space):
    space.add_lwpolyline([[0, 14], [14, 14], [30, 6]], dxfattribs={"layer": "Fill"})
    space.add_lwpolyline([[0, 6], [44, 6]], dxfattribs={"layer": "Clay"})
    space.add_lwpolyline([[0, 14], [0, 0], [44, 0], [44, 6]], dxfattribs={"layer": "0"})


def block(space):
    outlines(space.doc.blocks.new("section"), shift=-5)
    space.add_blockref("section", (5, 5))


def tops_alone(space):
    space.add_lwpolyline([[0, 14], [14, 14], [30, 6]], dxfattribs={"layer": "Fill"})
    space.add_lwpolyline([[0, 6], [44, 6]], dxfattribs={"layer": "Clay"})


def framed(draw, left, right, top):
    """The frame shares the section's base."""

    def with_frame(space):
        draw(space)
        corners = [[left, 0], [right, 0], [right, top], [left, top]]
        space.add_lwpolyline(corners, close=True, dxfattribs={"layer": "limits"})

    return with_frame


def frozen_block(space):
    outlines(space)
    space.doc.layers.add("option B").freeze()
    berm = [[22, 10], [34, 10], [40, 6], [30, 6]]
    space.doc.blocks.new("berm").add_lwpolyline(berm, close=True, dxfattribs={"layer": "Fill"})
    space.add_blockref("berm", (0, 0), dxfattribs={"layer": "option B"})


def array_of_blocks(space):
    space.add_lwpolyline(FILL, close=True, dxfattribs={"layer": "Fill"})
    space.doc.blocks.new("half").add_lwpolyline([[0, 0], [22, 0], [22, 6], [0, 6]], close=True)
    space.add_blockref("half", (0, 0), dxfattribs={"layer": "Clay"}).grid(size=(1, 2), spacing=(0, 22))


def fs_of(polygons):
    soils = [{"polygon": polygon, "unit_weight": 20, "cohesion": 35} for polygon in polygons]
    return fs(soils, {"solver": "bishop", "search": "circle"})


@pytest.fixture(scope="module")
def drawn_fs():
    return fs_of([FILL, CLAY])


@pytest.mark.parametrize(
    ("draw", "options"),
    [
        (outlines, {}),
        (outlines, {"form": "bin"}),
        (outlines, {"version": "R12"}),
        (outlines, {"unit": 4, "units": "m"}),  # the template's, though it is drawn in m
        (lambda space: outlines(space, 1000), {"unit": 4}),
        (lambda space: outlines(space, 1 / 0.3048), {"unit": 0, "units": "ft"}),
        (lambda space: outlines(space, noise=0.02), {}),
        *[(draw, {}) for draw in (loose_lines, hatches, tops, block, frozen_block, array_of_blocks)],
        *[
            (framed(draw, *size), {})
            for draw in (outlines, tops_alone)
            for size in ((0, 44, 22), (0, 44, 14))
        ],
        *[(framed(outlines, -5, 50, 22), {})],
    ],
)
def test_each_gives_the_section_and_its_fs(tmp_path, drawn_fs, draw, options):
    soils = drawn(tmp_path, draw, **options)[0]["soils"]
    assert list(soils) == ["Fill", "Clay"]
    for soil, points in zip(soils.values(), (FILL, CLAY), strict=True):
        assert shapely.hausdorff_distance(shapely.Polygon(soil["polygon"]), shapely.Polygon(points)) < 0.06
    assert fs_of([soil["polygon"] for soil in soils.values()]) == pytest.approx(drawn_fs, rel=0.01)


def test_the_water_line_is_read_and_what_is_left_out_is_named(tmp_path):
    def draw(space):
        outlines(space)
        space.add_line((15, 10), (5, 8), dxfattribs={"layer": "Nails"})

    study, text = drawn(tmp_path, draw)
    assert study["water"]["table"] == WATER and "Left out: 1 open line on layer 'Nails'" in text
    with pytest.raises(slopewrap.InputError, match="unit_weight"):
        slopewrap.solve(tmp_path / "out/study.toml")


def test_a_reference_to_another_drawing_and_a_line_along_the_ground_are_noted(tmp_path):
    def draw(space):
        frozen_block(space)
        space.doc.add_xref_def("embankment.dwg", "embankment")
        space.add_blockref("embankment", (0, 0))
        space.add_line((2, 14), (10, 14), dxfattribs={"layer": "surcharge"})

    text = drawn(tmp_path, draw)[1]
    assert "Left out: 1 external reference 'embankment'" in text
    assert "Left out: 1 hidden block 'berm' on layer 'option B'" in text
    assert "Layer 'surcharge' only follows the edges" in text


def test_level_ground_round_a_lens_is_not_taken_for_air(tmp_path):
    def draw(space):
        space.add_lwpolyline(CLAY, close=True, dxfattribs={"layer": "Clay"})
        space.add_lwpolyline([[0, 2], [20, 3], [0, 4]], close=True, dxfattribs={"layer": "Peat"})

    assert set(drawn(tmp_path, draw)[0]["soils"]) == {"Clay", "Peat"}


@pytest.mark.parametrize(("unit", "scale"), [(1, 1), (1, 10), (4, 1), (6, 1000), (0, 1000), (3, 1)])
def test_a_unit_that_is_in_doubt_is_asked_for(tmp_path, unit, scale):
    with pytest.raises(slopewrap.InputError, match=rf"a\.dxf: .* {14 * scale} units high.*--units"):
        drawn(tmp_path, lambda space: outlines(space, scale), unit)


@pytest.mark.parametrize(
    ("copies", "depth", "message"), [(10, 8, "100,000 entities"), (1, 30, "nested over 20")]
)
def test_nested_blocks_are_refused(tmp_path, copies, depth, message):
    def draw(space):
        outlines(space.doc.blocks.new("B0"))
        for level in range(depth):
            outer = space.doc.blocks.new(f"B{level + 1}")
            for _ in range(copies):
                outer.add_blockref(f"B{level}", (0, 0))
        space.add_blockref(f"B{depth}", (0, 0))

    with pytest.raises(slopewrap.InputError, match=message):
        drawn(tmp_path, draw)


def test_too_many_vertices_are_refused(tmp_path, monkeypatch):
    monkeypatch.setattr("slopewrap.api.imports.dxf.drawing.MOST_VERTICES", 12)
    with pytest.raises(slopewrap.InputError, match="has over 12 vertices"):
        drawn(tmp_path, outlines)


@pytest.mark.parametrize("share", [0, 0.5, 0.98])
def test_a_file_that_is_cut_short_is_refused(tmp_path, share):
    drawn(tmp_path, outlines)
    whole = (path := tmp_path / "a.dxf").read_bytes()
    path.write_bytes(whole[: int(share * len(whole))])
    with pytest.raises(slopewrap.InputError, match=r"a\.dxf"):
        slopewrap.init(tmp_path / "again", from_file=path)


SLOPE = [[0, 15], [15, 15], [35, 5], [50, 5]]
ROCK = ("Rock", [[0, 0], [50, 0]])
STRATA = [("Fill", SLOPE), ("Clay", [[0, 8], [29, 8]]), ROCK]
OVERSHOT = [("Fill", SLOPE), ("Clay", [[0, 8], [50, 8]]), ROCK]
DITCH = [[0, 15], [15, 15], [35, 5], [40, 5], [45, 10], [50, 10]]


def open_lines(lines):
    def draw(space):
        for layer, points in lines:
            space.add_lwpolyline(points, dxfattribs={"layer": layer})

    return draw


def areas_of(study):
    """Without the rock, whose base is arbitrary."""
    return {
        name: sum(shapely.Polygon(polygon).area for polygon in soil.get("polygons") or [soil["polygon"]])
        for name, soil in study["soils"].items()
        if name != "Rock"
    }


@pytest.mark.parametrize(
    ("lines", "areas"),
    [
        (OVERSHOT, {"Fill": 154, "Clay": 346}),
        ([*OVERSHOT, ("Sand", [[0, 12], [50, 12]])], {"Fill": 54, "Sand": 100, "Clay": 346}),
        ([*OVERSHOT[:2], ("0", [[0, 0], [50, 0], [50, 20], [0, 20], [0, 0]])], {"Fill": 154, "Clay": 346}),
        ([("Fill", DITCH), *OVERSHOT[1:]], {"Fill": 166, "Clay": 371.5}),
        ([("Fill", [*DITCH, [50, 0], [0, 0], [0, 15]]), OVERSHOT[1]], {"Fill": 166, "Clay": 371.5}),
        (
            [("A", SLOPE[:2]), ("A", SLOPE[1:3]), ("B", [[0, 8], [50, 8]]), ("C", [[0, 5], [50, 5]]), ROCK],
            {"A": 154, "B": 96, "C": 250},
        ),
        (
            [("Fill", [*SLOPE, [150, 5]]), ("Clay", [[0, 8], [150, 8]]), ("Rock", [[0, 0], [150, 0]])],
            {"Fill": 154, "Clay": 846},
        ),
        (
            [
                ("0", [*SLOPE, [50, 0]]),
                ("0", [[0, 15], [0, 0], [50, 0]]),
                ("0", [[0, 8], [50, 8]]),
                ("0", [[50, 5], [50, 8]]),
            ],
            {"0": 500},
        ),
    ],
)
def test_air_under_a_stratum_line_that_overshoots_is_left_out(tmp_path, lines, areas):
    study, text = drawn(tmp_path, open_lines(lines))
    assert areas_of(study) == pytest.approx(areas, abs=0.05)
    assert "Left out: the air near" in text


@pytest.mark.parametrize(
    ("lines", "areas"),
    [
        (STRATA, {"Fill": 154, "Clay": 346}),
        ([("Fill", SLOPE), ("Clay", [[0, 8], [40, 8]]), ROCK], {"Fill": 154, "Clay": 346}),
        ([*STRATA, ("Soil 3", [[30.6, 7], [50, 7]])], {"Fill": 154, "Clay": 346, "Soil 3": 34}),
        (
            [("Fill", [[9.6, 4.8], [20, 10], [30.4, 4.8]]), ("Clay", [[0, 5], [50, 5]]), ROCK],
            {"Fill": 50, "Clay": 250},
        ),
        ([*STRATA, ("Water", [[0, 7], [50, 7]])], {"Fill": 154, "Clay": 346}),
        ([("A", SLOPE), ("B", [[0, 2], [20, 4], [50, 2]]), ROCK], {"A": 350, "B": 150}),
        ([("A", SLOPE[:3]), ("B", [[0, 5], [10, 4], [35, 5], [50, 5]]), ROCK], {"A": 267.5, "B": 232.5}),
        ([("A", [[0, 15], [20, 15], [20, 5]]), ("B", [[0, 5], [50, 5]]), ROCK], {"A": 200, "B": 250}),
    ],
)
def test_soil_under_open_lines_is_kept(tmp_path, lines, areas):
    study, text = drawn(tmp_path, open_lines(lines))
    assert areas_of(study) == pytest.approx(areas, abs=0.05)
    assert "the air" not in text
    assert ("by the name of layer 'Soil 3'" in text) == ("Soil 3" in areas)


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        ([*STRATA, ("River", [[31, 7], [50, 7]])], "'River' over a space near"),
        ([*STRATA, ("Flood", [[0, 17], [50, 17]])], "'Flood' over a space"),
        ([*STRATA, ("0", [[0, 15], [0, 20], [50, 20], [50, 5]])], "'0' over a space"),
        (
            [*STRATA, ("0", [[15, 15], [15, 19]]), ("0", [[35, 5], [35, 19]]), ("0", [[14, 18], [36, 18]])],
            "'0' over a space",
        ),
        ([*STRATA, ("Radii", [[10, 15], [30, 25], [38, 5]])], "'Radii' over a space"),
        (
            [("Fill", [*SLOPE, [50, 0], [0, 0], [0, 15]]), ("Load", [[2, 15], [2, 17], [9, 17], [9, 15]])],
            "'Load' over a space",
        ),
        ([("Fill", SLOPE), ("Clay", [[0, 8], [20, 9], [50, 8]]), ROCK], "that cross"),
        ([("0", DITCH), ("0", [[0, 8], [50, 8]])], "that cross"),
        ([("Fill", SLOPE), ("Clay", [[10, 8], [50, 8]]), ROCK], "that cross"),
        ([("Fill", [*SLOPE[:3], [45, 5]]), *OVERSHOT[1:]], "that cross"),
        ([("Fill", SLOPE), ("Clay", [[-5, 8], [55, 8]]), ROCK], "'Fill' that rises above the soils"),
    ],
)
def test_a_space_that_may_be_air_is_refused(tmp_path, lines, message):
    with pytest.raises(slopewrap.InputError, match=rf"a\.dxf: .*{message}"):
        drawn(tmp_path, open_lines(lines))


def labelled(*texts):
    def draw(space):
        outlines(space)
        for text in texts:
            space.add_mtext(text)

    return draw


@pytest.mark.parametrize(
    "texts",
    [
        ["Vertical exaggeration 5x"],
        ["Do not scale. 10x vertical exaggeration"],
        ["Section 1 vertical exaggeration 1.5"],
        ["Vertical scale exaggerated"],
        ["V.E. 5:1"],
        ["VE = 1:5"],
        ["Scale H 1:500 V 1:100"],
        ["1:1,000H 1:100V"],
        [r"{\fArial;Horizontal 1:500}\PVertical 1:100"],
        ["Scale 1:500", "Vert. scale 1:100"],
        ["HORIZ: 1\" = 40'", "VERT: 1\" = 8'"],
    ],
)
def test_an_exaggerated_section_is_refused(tmp_path, texts):
    with pytest.raises(slopewrap.InputError, match=r"a\.dxf: says '.*true scale"):
        drawn(tmp_path, labelled(*texts))


def test_the_scale_in_the_title_block_of_a_sheet_is_read(tmp_path):
    def draw(space):
        outlines(space)
        space.doc.blocks.new("title")
        title = space.doc.paperspace().add_blockref("title", (0, 0))
        title.add_attrib("H_SCALE", "1:500")
        title.add_attrib("V_SCALE", "1:100")

    with pytest.raises(slopewrap.InputError, match="V_SCALE 1:100"):
        drawn(tmp_path, draw)


def test_true_scale_and_gradients_are_not_taken_for_exaggeration(tmp_path):
    scales = ["No vertical exaggeration", "V.E. 1:1", "1x vertical exaggeration", "Exaggeration: none"]
    scales += ["Vertical exaggeration = 1.0", "Scale H 1:200 V 1:200", "Plan scale 1:500"]
    others = ["1V:2H", "V:H = 1:3", "Fall 1:40", "+ve 5 kPa", "Curve 2"]
    assert list(drawn(tmp_path, labelled(*scales, *others))[0]["soils"]) == ["Fill", "Clay"]


def test_the_remedy_for_exaggeration_gives_the_true_section(tmp_path):
    def draw(space):
        outlines(space.doc.blocks.new("section"), scale=np.array([1, 5]))
        space.add_blockref("section", (0, 0), dxfattribs={"yscale": 0.2})

    study = drawn(tmp_path, draw)[0]
    assert shapely.Polygon(study["soils"]["Fill"]["polygon"]).equals(shapely.Polygon(FILL))


def upright(plan):
    def draw(space):
        for layer, points in (("Fill", FILL), ("Clay", CLAY)):
            corners = [(*np.round(plan(x), 3), y) for x, y in points]
            space.add_polyline3d(corners, close=True, dxfattribs={"layer": layer})

    return draw


@pytest.mark.parametrize("bearing", [0, 37, 90, 110])
def test_a_section_on_any_vertical_plane_has_its_true_lengths(tmp_path, bearing):
    along = np.array([np.cos(np.radians(bearing)), np.sin(np.radians(bearing))])
    start = np.array([5e5, 4e6] if bearing % 90 else [0, 0])  # along an axis, x is that coordinate
    soils = drawn(tmp_path, upright(lambda x: start + x * along))[0]["soils"]
    assert shapely.hausdorff_distance(shapely.Polygon(soils["Fill"]["polygon"]), shapely.Polygon(FILL)) < 0.01


def test_a_section_that_bends_in_plan_is_refused(tmp_path):
    with pytest.raises(slopewrap.InputError, match="not in one vertical plane"):
        drawn(tmp_path, upright(lambda x: (x, max(x - 14, 0) / 2)))
