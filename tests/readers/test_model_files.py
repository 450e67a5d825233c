"""Reading decks and meshes."""

import csv
import re
from contextlib import suppress

import meshio
import numpy as np
import pytest
from decks import own_deck
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import slopewrap
from slopewrap.mesh.derive import quadratic
from slopewrap.readers.models.adopt import adopt
from slopewrap.readers.models.read import read_model

SQUARE = "*NODE\n1, 0, 0\n2, 2, 0\n3, 2, 1\n4, 0, 1\n*ELEMENT, TYPE=CPE4, ELSET=A\n7, 1, 2, 3, 4\n"


def read(tmp_path, text, name="deck.inp"):
    (tmp_path / name).write_text(text, encoding="utf-8")
    return read_model(tmp_path / name)


def as_mesh(file):
    return adopt(file, list(range(file.dimension)), 1.0, np.zeros(len(file.labels), int))


def test_real_files_have_their_known_counts(real_files):
    with (real_files / "SOURCES.tsv").open(encoding="utf-8", newline="") as table:
        rows = [row for row in csv.DictReader(table, delimiter="\t") if (row["nodes"] or "").isdecimal()]
    assert len(rows) > 10
    for row in rows:
        summary = slopewrap.inspect(real_files / row["file"])
        cells = summary["elements"] + sum(summary["other_cells"].values())
        assert summary["nodes"] == int(row["nodes"]), row["file"]
        assert int(row["elements"].split()[0]) in (cells, summary["elements"]), row["file"]


def test_real_meshes_have_their_volumes_groups_and_depths(real_files):
    file = read_model(real_files / "msh/slope3d_homogeneous.msh")
    mesh = as_mesh(file)
    assert quadratic(mesh).volumes.sum() == pytest.approx(5 * (40 * 10 + 20 * 10))
    assert mesh.depths == pytest.approx(
        np.interp(mesh.nodes[:, 0], [-15, -5], [10, 20]) - mesh.nodes[:, 1], abs=1e-4
    )
    assert sum(map(len, file.element_sets.values())) == 16_615  # its tags repeat across dimensions
    file = read_model(real_files / "aster/sslp119a.med")
    assert set(file.nodes[file.node_sets["BAS"], 1]) == {-50}


@pytest.mark.parametrize(
    "save",
    [
        lambda text: text.replace("\n", "\r\n").encode("gbk"),
        lambda text: text.upper().encode("utf-16"),
        lambda text: text.lower().replace(", ", " ,\t").replace("=", " = ").encode("utf-8-sig"),
        lambda text: text.replace(", part=", ",\n part=").replace("\n*", "\n\n** note\n*").encode(),
    ],
)
def test_a_deck_reads_the_same_however_it_was_saved(tmp_path, save):
    expected = read(tmp_path, own_deck(three_d=True))
    (tmp_path / "other").write_bytes(save(own_deck(three_d=True)))
    file = read_model(tmp_path / "other")
    assert np.array_equal(file.nodes, expected.nodes)
    assert np.array_equal(file.fixed, expected.fixed)
    assert np.array_equal(file.cells["brick8"], expected.cells["brick8"])
    assert [(m.unit_weight, m.cohesion) for m in file.materials.values()] == [(20_000, 30_000)] * 2
    assert (file.vertical, file.beyond) == (2, [])


def test_instances_are_translated_and_then_rotated(tmp_path):
    instance = "*Instance, name={}, part=P\n{}*End Instance\n"
    text = f"*Part, name=P\n{SQUARE}*End Part\n" + instance.format("a", "")
    file = read(tmp_path, text + instance.format('"b c"', "10, 0, 0\n10, 0, 0, 10, 0, 1, 90\n"))
    assert file.nodes[4:] == pytest.approx(np.array([[10, 0], [10, 2], [9, 2], [9, 0]]))
    assert file.labels == ["a.7", "b c.7"]
    assert file.element_sets["b c.A"].tolist() == [1]


def test_includes_sets_and_supports(tmp_path):
    (tmp_path / "parts").mkdir()
    (tmp_path / "parts/Mesh.inp").write_text(SQUARE, encoding="utf-8")
    sets = "*NSET, NSET=ODD, GENERATE\n1, 9, 2\n*NSET, NSET=MORE\nodd, 4\n"
    steps = "*BOUNDARY\n2, ENCASTRE\n*STEP\n*BOUNDARY, OP=NEW\nMORE, 1\n"
    steps += "*BOUNDARY, OP=NEW\n1, 2, 2, 0.\n*END STEP\n"
    file = read(tmp_path, f"*INCLUDE, INPUT=parts\\mesh.INP\n{sets}{steps}")
    assert file.fixed.tolist() == [[True, True], [False, False], [True, False], [True, False]]


def test_gravity_may_be_ramped_up(tmp_path):
    file = read(
        tmp_path, SQUARE + "*AMPLITUDE, NAME=Up\n0, 0, 1, 1.\n*DLOAD, AMPLITUDE=UP\nA, GRAV, 9.8, 0, -1"
    )
    assert (file.vertical, file.beyond) == (1, [])


def test_an_inside_out_element_is_turned(tmp_path):
    file = read(tmp_path, SQUARE.replace("1, 2, 3, 4", "4, 3, 2, 1"))
    assert (file.reversed, as_mesh(file).volumes.tolist()) == (1, [2])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (SQUARE + "*INCLUDE, INPUT=deck.inp", "line 8: deck.inp includes itself"),
        (SQUARE + "*INCLUDE, INPUT=gone.inp", "line 8: there is no file gone.inp"),
        (SQUARE + "*NSET, NSET=B, GENERATE\n1, 999999999999", "line 9: GENERATE"),
        (SQUARE + "*NGEN\n1, 4", r"line 8: \*NGEN is not supported"),
        (SQUARE + "*BOUNDARY\nBASE, 1, 2", "line 9: there is no node or node set BASE"),
        (SQUARE + "8, 1, 2", "line 8: element 8 does not have 4 nodes"),
        (SQUARE.replace("3, 4\n", "3, 5\n"), "line 7: there is no node"),
        (SQUARE.replace("4, 0, 1", "3, 0, 1"), "line 5: node 3 is defined twice"),
        (SQUARE.replace("2, 2, 0", "2, 2 0"), "line 3: '2 0' is not a number"),
        (SQUARE.replace("1, 2, 3, 4", "1, 2, 4, 3"), "element 7 is flat or twisted"),
        ("*PART, NAME=P\n" + SQUARE, r"line 1: \*PART has no \*END PART"),
        ("$MeshFormat\n2.2 0 8\n", "deck.inp: (cannot be read|has no soil)"),
        ("COOR_2D\nN1 0 0\n", "does not end with FIN"),
        ("notes", "holds no mesh"),
    ],
)
def test_a_bad_file_is_refused_by_name_and_line(tmp_path, text, message):
    with pytest.raises(slopewrap.InputError, match=message):
        read(tmp_path, text)


@pytest.mark.parametrize(
    "extra",
    [
        "*CLOAD\n1, 2, -5.",
        "*TIE, NAME=T\na, b",
        "*DLOAD\nA, CENTRIF, 10.",
        "*DLOAD, FOLLOWER=NO\nA, P1, 10.",
        "*BOUNDARY\n1, 1, 1, 0.1",
        "*BOUNDARY\n1, 11, 11, 20.",
        "*AMPLITUDE, NAME=Wave, DEFINITION=PERIODIC\n1, 1\n*DLOAD, AMPLITUDE=Wave\nA, P1, 9.8",
        "*INITIAL CONDITIONS, TYPE=PLASTIC STRAIN\n1, 5.",
        "*ELEMENT, TYPE=T2D2\n9, 1, 3",
        "*A KEYWORD OF NEXT YEAR",
    ],
)
def test_nothing_that_could_change_fs_is_skipped_quietly(tmp_path, extra):
    [place] = read(tmp_path, SQUARE + extra).beyond
    assert re.search(r"deck\.inp, line (8|9|10): \*", place)


@settings(suppress_health_check=[HealthCheck.function_scoped_fixture], max_examples=200)
@given(st.data())
def test_a_damaged_deck_is_read_or_refused_and_never_crashes(tmp_path, data):
    lines = own_deck().splitlines()
    place = data.draw(
        st.sampled_from([i + j for i, line in enumerate(lines[:-1]) if line[0] == "*" for j in (0, 1)])
    )
    lines[place] = data.draw(st.sampled_from(["", ",", "*", "1e999, -1", "x, y", "0", lines[place][:9]]))
    with suppress(slopewrap.InputError):
        assert read(tmp_path, "\n".join(lines)).labels


@pytest.mark.parametrize("name", ["a.vtu", "a.msh", "a.mmed"])
def test_exchange_formats_keep_their_groups_whatever_their_node_order(tmp_path, name):
    mesh = quadratic(as_mesh(read(tmp_path, own_deck(three_d=True))))
    bricks = mesh.cells["brick20"][:, [*range(12), *range(16, 20), *range(12, 16)]]
    tags = 1 + (mesh.nodes[bricks, 2].mean(axis=1) > 4)
    key, format = {
        "a.vtu": ("soil", "vtu"),
        "a.msh": ("gmsh:physical", "gmsh22"),
        "a.mmed": ("cell_tags", "med"),
    }[name]
    written = meshio.Mesh(mesh.nodes, [("hexahedron20", bricks)], cell_data={key: [tags]})
    written.cell_tags = {1: ["lower"], 2: ["upper"]}
    meshio.write(tmp_path / name, written, format)
    file = read_model(tmp_path / name)
    assert np.array_equal(file.cells["brick20"], mesh.cells["brick20"])
    assert [len(members) for members in file.element_sets.values()] == np.bincount(tags)[1:].tolist()


def test_a_cell_in_two_gmsh_groups_counts_once(tmp_path):
    nodes = "$Nodes\n3\n1 0 0 0\n2 1 0 0\n3 0 1 0\n$EndNodes\n"
    cells = "$Elements\n2\n1 2 2 5 1 1 2 3\n2 2 2 6 1 1 2 3\n$EndElements\n"
    file = read(tmp_path, f"$MeshFormat\n2.2 0 8\n$EndMeshFormat\n{nodes}{cells}")
    assert (len(file.labels), list(file.element_sets)) == (1, ["5", "6"])


MAIL = "COOR_2D\nN1 0 0\nN2 {0} 0\nN3 0 1\nFINSF\nTRIA3\nM1 N1 N2 N3\nFINSF\nFIN\n"
COMM = """DEBUT()
mesh = LIRE_MAILLAGE(UNITE=20)
clay = DEFI_MATERIAU(ELAS=_F(E=1e7, NU=0.3, RHO=2000))
field = AFFE_MATERIAU(MAILLAGE=mesh, AFFE=_F(TOUT="OUI", MATER=clay))
CALC_STAB_PENTE(CHAM_MATER=field, METHODE_STAB="LEM")
"""


@pytest.mark.parametrize("name", ["job.export", "JOB.EXPORT", "Export"])
def test_an_export_file_in_any_case_names_the_mesh(tmp_path, name):
    (tmp_path / "slope.mail").write_text(MAIL.format(2), encoding="utf-8")
    (tmp_path / "wide.mail").write_text(MAIL.format(5), encoding="utf-8")
    (tmp_path / name).write_text("F comm slope.comm D 1\nF mail wide.mail D 20\n", encoding="utf-8")
    (tmp_path / "0-export").mkdir()  # a folder is no export file
    assert read(tmp_path, COMM, "slope.comm").nodes[:, 0].max() == 5
