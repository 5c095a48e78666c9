import io
import json
import pickle
import struct
import subprocess
import sys
import zipfile
import zlib
from pathlib import Path

import control
import h5py
import numpy as np
import pytest
from scipy import io as scipy_io
from scipy import sparse

from core.plants.plant import Plant
from core.readers import MAX_FILE_BYTES, Ambiguous, load_plant, open_plant
from core.support.errors import InputError

A, B = np.array([[0, 1], [-2, -3]]), np.array([[0], [1]])
JSON = '{\n"name": "Prüfstand – 2",\n"A": [[0, 1], [-2, -3]],\n"B": [0, 1]\n}'


def saved(save, *args, **kwargs):
    save(file := io.BytesIO(), *args, **kwargs)
    return file.getvalue()


def assert_is_the_plant(reading):
    assert np.array_equal(reading.plant.A, A) and np.array_equal(reading.plant.B, B)


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
def test_encodings_and_line_ends(read, encoding, ending):
    texts = {
        "p.json": JSON,
        "p.m": "% Prüfstand\nA = [0 1\n–2 –3]\nB = [0; 1]",
        "p.csv": "Prüfstand\nA\n0;1\n–2;–3\nB\n0\n1",
    }
    for name, text in texts.items():
        reading = read(text.replace("\n", ending).encode(encoding), name)
        assert_is_the_plant(reading)
        assert reading.plant.name == ("Prüfstand – 2" if name == "p.json" else "p")


def test_a_code_page_is_asked_for_only_if_names_depend_on_it(read):
    assert_is_the_plant(read("% маятник\nA = [0 1; -2 -3]; B = [0; 1]".encode("cp1251"), "p.m"))
    content = JSON.replace("Prüfstand", "маятник").encode("cp1251")
    with pytest.raises(Ambiguous, match="--encoding") as error:
        read(content, "p.json")
    assert pickle.loads(pickle.dumps(error.value)).answers == error.value.answers
    assert read(content, "p.json", encoding="cp1251").plant.name == "маятник – 2"


@pytest.mark.parametrize(
    "text",
    [
        '{"a": [[0, 1], [−2, −3]], "b": [[0], [1]], "source": {"year": 1}}',
        '{"A": [[0, 1], [-2, -3]], "B": [0, 1], "old": {"A": [[0, 1], [0, 0]], "B": [0, 1]}}',
        '{"A": "[0 1; -2 -3]", "B": "[0; 1]", "C": null, "D": []}',
        f'{{"format_version": 1, "K": [[1, 1]], "dt": 0.5, "plant": {JSON}}}',
    ],
)
def test_json_forms(read, text):
    assert_is_the_plant(reading := read(text, "p.json"))
    assert reading.plant.dt is None


def test_the_time_base_is_said_doubted_and_changed(read):
    text = '{"A": [[1, 0.1], [0, 1]], "B": [0, 0.1]}'
    assert "taken as continuous" in read(text).notes[0]
    assert "looks discrete" in read(text).warnings[0]
    assert (read(text, dt=0.1).plant.dt, read(text, dt=0.1).warnings) == (0.1, ())
    assert read(text.replace("}", ', "Ts": 0.1}')).plant.dt == 0.1
    assert read(text.replace("}", ', "dt": 0.1}'), dt=0).plant.dt is None


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "empty"),
        (JSON[:-9], "cut short"),
        ('{"A": [[1]], "A": [[2]], "B": [[1]]}', "twice"),
        ('{"A": [[1]], "B": [[1]], "dt": 1, "Ts": 2}', "differ"),
        ('{"A": [[NaN]], "B": [[1]]}', "row 1, column 1 is NaN"),
        ('{"A": [[0, 1], [0, 0]], "B": [[0, 1]]}', "transposed"),
        ('{"format_version": 99, "A": [[1]], "B": [[1]]}', "Upgrade"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "not text"),
        (b"%PDF-1.7", "PDF"),
        ("<!DOCTYPE html><p>A = [1]", "web page"),
        (saved(np.savez, A=A, B=B)[:200], "cut-short"),
        (saved(np.savez, A=np.array([{}]), B=B), "never unpickled"),
    ],
    ids=range(12),
)
def test_bad_files_get_a_plain_message(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content, "p.json")


def test_numpy_files(read):
    content = saved(np.savez_compressed, A=A, B=B.ravel(), dt=0.5, states=["p", "v"])
    assert_is_the_plant(reading := read(content, "p.npz"))
    assert (reading.plant.dt, reading.plant.states) == (0.5, ("p", "v"))
    assert_is_the_plant(read({"A.npy": saved(np.save, A), "B.npy": saved(np.save, B)}))


def test_a_packed_version_4_mat_file(read):
    packed = np.block([[A, B], [np.ones((1, 3))]])
    assert_is_the_plant(read(saved(scipy_io.savemat, {"ABCD": packed, "nx": 2}, format="4")))


def test_a_mat_struct_with_sparse_and_integer_matrices(read):
    rig = {"A": sparse.csc_array(2.0 * A), "B": 2 * B.astype("uint8"), "E": 2 * np.eye(2), "Ts": 1}
    variables = {"rig": rig | {"states": np.array(["p", "v"], object)}, "log": np.ones((600, 600))}
    assert_is_the_plant(reading := read(saved(scipy_io.savemat, variables, do_compression=True)))
    assert (reading.plant.dt, reading.plant.states) == (1, ("p", "v"))
    assert "descriptor" in reading.warnings[0]


@pytest.mark.filterwarnings("ignore:::matio")
def test_a_version_7_3_system_object_with_a_delay_is_refused(tmp_path):
    import matio
    from matio.utils.matclass import MatlabOpaque

    delay = np.array([[(np.array([[0.2]]), np.zeros((1, 1)))]], [("Input", "O"), ("Output", "O")])
    fields = {"a": 1.0 * A, "b": 1.0 * B, "Ts": np.zeros((1, 1)), "Delay": delay}
    system = MatlabOpaque({"Data_": MatlabOpaque(fields, "ltipack.ssdata")}, "ss")
    matio.save_to_mat(tmp_path / "p.mat", {"sys": system})
    with pytest.raises(InputError, match=r"sys\.Delay gives the model a time delay"):
        load_plant(tmp_path / "p.mat")


def test_damaged_mat_files_leave_the_process_running(read):
    content = saved(scipy_io.savemat, {"A": 1.0 * A, "B": 1.0 * B})
    unknown_type = content[:176] + b"\xff" + content[177:]  # this one crashes SciPy's reader
    for damaged in (content[:-12], unknown_type):
        with pytest.raises(InputError, match="damaged or cut-short"):
            read(damaged, "p.mat")


def test_files_as_people_saved_them(reference_data):
    expected = json.loads((reference_data / "files/expected.json").read_text(encoding="utf-8"))
    for name, facts in expected.items():
        reading = open_plant(reference_data / "files" / name)
        plant = reading.plant
        assert (plant.n, plant.m) == (facts["n"], facts["m"]), name
        assert plant.A[0] == pytest.approx(facts["A_first_row"], rel=1e-12), name
        norms = np.linalg.norm(plant.A), np.linalg.norm(plant.B)
        assert norms == pytest.approx((facts["A_fro"], facts["B_fro"]), rel=1e-12), name
        assert bool(reading.warnings) == name.startswith(("acrobot", "distillation")), name


def oversized_files(folder):
    header = saved(scipy_io.savemat, {})
    small = saved(scipy_io.savemat, {"A": np.array([[1.0]], object)})
    squeezed = zlib.compress(bytes(101_000_000), 1)
    with h5py.File(folder / "chunks.mat", "w", userblock_size=512) as file:
        file.create_dataset("A", (10**5, 10**5), float, chunks=(10, 10))
    with zipfile.ZipFile(book := io.BytesIO(), "w", zipfile.ZIP_DEFLATED, compresslevel=1) as file:
        file.writestr("xl/workbook.xml", bytes(31_000_000))
    shape = {"descr": "<f8", "fortran_order": False, "shape": (10**5, 10**5)}
    tall = sparse.csc_array((10**9, 2))
    return {
        "large.txt": b" " * (MAX_FILE_BYTES + 1),
        "deep.json": b'{"A": ' + b"[" * 10**5,
        "wide.json": b'{"A": [' + b"[]," * 6_000_000,
        "wide.csv": b"1," * 9_000_000,
        "long.csv": b"1\n" * 9_000_000,
        "long.m": b"A = [" + b"1 " * 9_000_000,
        "long.py": b"A = [" + b"1," * 9_000_000,
        "doubling.m": b"A = 1; B = 1;" + b"A = [A A; A A];" * 40,
        "declared.npy": saved(np.lib.format.write_array_header_1_0, shape),
        "inflating.xlsx": book.getvalue(),
        "inflating.mat": header + struct.pack("<II", 15, len(squeezed)) + squeezed,
        "cells.mat": small[:160] + struct.pack("<II", 10**5, 10**4) + small[168:],
        "sparse.mat": saved(scipy_io.savemat, {"A": tall, "B": B}),
        "chunks.mat": header[:124] + b"\0\2IM" + (folder / "chunks.mat").read_bytes()[128:],
    }


UNDER_A_CAP = """
import pathlib, resource, sys
from core.support.errors import InputError
from core.readers import load_plant
used = int(pathlib.Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (used + 400_000_000,) * 2)
for path in sys.argv[1:]:
    try:
        load_plant(path)
    except InputError as error:
        print(str(error).splitlines()[0])
"""


@pytest.mark.skipif(sys.platform != "linux", reason="the memory cap needs Linux")
def test_limits_are_refused_under_a_memory_cap(tmp_path):
    files = oversized_files(tmp_path)
    for name, content in files.items():
        (tmp_path / name).write_bytes(content)
    command = [sys.executable, "-c", UNDER_A_CAP, *(tmp_path / name for name in files)]
    result = subprocess.run(command, capture_output=True, text=True, cwd=Path(__file__).parents[2])
    assert result.stderr == ""
    for name, message in zip(files, result.stdout.splitlines(), strict=True):
        assert message.startswith(name)
        assert any(word in message for word in ("limit", "deep", "too many", "too long")), message


def test_every_kind_of_source(tmp_path):
    (tmp_path / "A.csv").write_text("0,1\n-2,-3")
    (tmp_path / "B.csv").write_text("0\n1")
    for sources in (
        [Plant(A, B)],
        [{"A": A, "B": B}],
        [control.ss(A, B, [[1, 0]], 0)],
        [tmp_path / "B.csv", str(tmp_path / "A.csv")],
    ):
        assert_is_the_plant(open_plant(*sources))
    assert load_plant(control.ss(A, B, [[1, 0]], 0, True), dt=0.1).dt == 0.1
    assert load_plant("pendulum", parameters={"cart_mass": 2}).B[1, 0] == 0.5
    with pytest.warns(UserWarning, match="looks discrete"):
        load_plant({"A": [[0.9]], "B": [[1]]})


def test_an_edited_builtin_is_no_longer_one():
    data = load_plant("motor").to_dict()
    assert load_plant(data).to_dict() == data
    data["A"][1][1] *= 2
    assert load_plant(data).builtin is None


@pytest.mark.parametrize(
    ("source", "options", "message"),
    [
        ("pendulmu", {}, "pendulum, flare"),
        ("pendulum", {"dt": 0.1}, "continuous plant"),
        (Plant(A, B), {"parameters": {"mass": 1}}, "Only the built-in"),
        (".", {}, "folder"),
        (3, {}, "not a linear plant"),
    ],
)
def test_bad_sources(source, options, message):
    with pytest.raises(InputError, match=message):
        load_plant(source, **options)
