"""The driver's VTK files, read by VTK's own reader. RAREFY_PROGRAM may name the driver to use."""

import os
import subprocess
from xml.etree import ElementTree

import numpy as np
import pytest
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkCommonExecutionModel import vtkStreamingDemandDrivenPipeline
from vtkmodules.vtkFiltersCore import vtkCellCenters
from vtkmodules.vtkIOXML import vtkXMLRectilinearGridReader

from support import ROOT

CARGO_RUN = ["cargo", "run", "--release", "--quiet", "--"]
MESHES = {
    "cavity": ["mesh.cells=[6,4]", "mesh.grading=['s+s^2','s']"],
    "cavity-3d": ["mesh.cells=[4,2,3]", "mesh.grading=['s+s^2','s','2^s']"],
}


def run_cavity(out, end, *options, case="cavity"):
    settings = [*MESHES[case], "output.every=0.1", f"time.end={end}"]
    program = [os.environ["RAREFY_PROGRAM"]] if os.environ.get("RAREFY_PROGRAM") else CARGO_RUN
    command = [*program, "run", case, "--out", out, *options]
    subprocess.run([*command, *(f"--set={setting}" for setting in settings)], cwd=ROOT, check=True)


def series(out):
    collection = ElementTree.parse(out / "fields.pvd").getroot()
    assert collection.get("type") == "Collection"
    return [(float(entry.get("timestep")), entry.get("file")) for entry in collection.iter("DataSet")]


@pytest.mark.parametrize(("case", "axes"), [("cavity", "xy"), ("cavity-3d", "xyz")])
def test_each_time_of_the_series_holds_the_numbers_of_its_csv(tmp_path, case, axes):
    run_cavity(tmp_path, 0.25, case=case)
    assert series(tmp_path) == [(0.1, "fields-0001.vtr"), (0.2, "fields-0002.vtr"), (0.25, "fields.vtr")]
    for time, name in series(tmp_path):
        reader = vtkXMLRectilinearGridReader()
        reader.SetFileName(str(tmp_path / name))
        reader.Update()
        assert reader.GetOutputInformation(0).Get(vtkStreamingDemandDrivenPipeline.TIME_STEPS()) == (time,)
        grid = reader.GetOutput()
        table = tmp_path / name.replace("fields", "cells").replace("vtr", "csv")
        cells = np.genfromtxt(table, delimiter=",", names=True)

        centres = vtkCellCenters()
        centres.SetInputData(grid)
        centres.Update()
        points = vtk_to_numpy(centres.GetOutput().GetPoints().GetData())
        for index, axis in enumerate(axes):
            np.testing.assert_allclose(points[:, index], cells[axis], rtol=1e-14)
        stresses = ["xx", "xy"] if axes == "xy" else ["xx", "xy", "xz", "yy", "yz", "zz"]
        for scalar in ["density", "temperature", "pressure", *(f"stress_{part}" for part in stresses)]:
            np.testing.assert_array_equal(vtk_to_numpy(grid.GetCellData().GetArray(scalar)), cells[scalar])
        for vector in ["velocity", "heat_flux"]:
            expected = np.column_stack([cells[f"{vector}_{a}"] if a in axes else np.zeros(24) for a in "xyz"])
            assert np.abs(expected).max() > 0
            np.testing.assert_array_equal(vtk_to_numpy(grid.GetCellData().GetArray(vector)), expected)


def test_a_resumed_series_lists_the_files_of_its_directory(tmp_path):
    first, elsewhere = tmp_path / "first", tmp_path / "elsewhere"
    run_cavity(first, 0.1)
    for out in (elsewhere, first):
        run_cavity(out, 0.2, "--resume", first / "checkpoint.rarefy")
    assert series(first) == [(0.1, "fields-0001.vtr"), (0.2, "fields-0002.vtr")]
    assert series(elsewhere) == [(0.2, "fields-0002.vtr")]
