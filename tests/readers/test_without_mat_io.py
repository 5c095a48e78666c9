"""MAT-files where mat-io has no wheel, and is not installed."""

import numpy as np
import pytest
from scipy import sparse

from core import InputError
from core.readers import open_plant

matio = pytest.importorskip("matio", reason="mat-io writes these files")
pytestmark = pytest.mark.filterwarnings("ignore:::matio")
each_version = pytest.mark.parametrize("version", ["v7", "v7.3"])

A, B = np.array([[0.0, 1], [-2, -3]]), np.array([[0.0], [1]])


@pytest.fixture(autouse=True)
def without_mat_io(tmp_path, monkeypatch):
    """It is hidden from the process that reads a MAT-file."""
    (tmp_path / "sitecustomize.py").write_text("import sys; sys.modules['matio'] = None")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))


@pytest.fixture
def saved(tmp_path, version):
    def read(**variables):
        matio.save_to_mat(tmp_path / "rig.mat", variables, version=version)
        return open_plant(tmp_path / "rig.mat")

    return read


def an_object(kind):
    return matio.utils.matclass.MatlabOpaque({"a": A, "b": B}, kind)


@each_version
def test_matrices_structs_and_names_need_no_mat_io(saved):
    names = np.empty((1, 2), object)
    names[0, 0], names[0, 1] = np.array(["θ"]), np.array(["rate"])
    fields = {"A": sparse.csc_array(A), "B": B, "D": np.zeros((0, 0)), "states": names}
    reading = saved(rig=fields, log=an_object("logger"), poles=np.array([[1j, -1j]]))
    assert np.array_equal(reading.plant.A, A) and np.array_equal(reading.plant.B, B)
    assert reading.plant.states == ("θ", "rate") and not reading.warnings


@each_version
def test_a_model_object_says_what_it_needs(saved):
    with pytest.raises(InputError, match=r"ss object.*ssdata.*pip install mat-io"):
        saved(sys=an_object("ss"), K=np.ones((2, 3)))


@each_version
def test_matrices_beside_a_model_object_are_read_with_a_warning(saved):
    reading = saved(sys=an_object("ss"), A=A, B=B)
    assert np.array_equal(reading.plant.A, A) and "ss object was passed" in reading.warnings[0]


def test_files_that_matlab_saved(reference_data, monkeypatch):
    with pytest.raises(InputError, match="needs the package mat-io"):
        open_plant(reference_data / "files/cubesat_ss_object.mat")
    without = open_plant(reference_data / "files/helicopter_v73.mat").plant
    monkeypatch.delenv("PYTHONPATH")
    assert without.matches(open_plant(reference_data / "files/helicopter_v73.mat").plant)
