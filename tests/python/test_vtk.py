"""The driver's VTK files, read by VTK's own reader. RAREFY_PROGRAM may name the driver to use."""

import os
import subprocess
from xml.etree import ElementTree

import numpy as np
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkCommonExecutionModel import vtkStreamingDemandDrivenPipeline
from vtkmodules.vtkFiltersCore import vtkCellCenters
from vtkmodules.vtkIOXML import vtkXMLRectilinearGridReader

from support import ROOT

CARGO_RUN = ["cargo", "run", "--release", "--quiet", "--"]


def run_cavity(out, end, *options):
    settings = ["mesh.cells=[6,4]", "mesh.grading=['s+s^2','s']", "output.every=0.1", f"time.end={end}"]
    program = [os.environ["RAREFY_PROGRAM"]] if os.environ.get("RAREFY_PROGRAM") else CARGO_RUN
    command = [*program, "run", "cavity", "--out", out, *options]
    subprocess.run([*command, *(f"--set={setting}" for setting in settings)], cwd=ROOT, check=True)


def series(out):
    collection = ElementTree.parse(out / "fields.pvd").getroot()
    assert collection.get("type") == "Collection"
    return [(float(entry.get("timestep")), entry.get("file")) for entry in collection.iter("DataSet")]


def test_each_time_of_the_series_holds_the_numbers_of_its_csv(tmp_path):
    run_cavity(tmp_path, 0.25)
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
        np.testing.assert_allclose(points[:, :2], np.column_stack([cells["x"], cells["y"]]), rtol=1e-14)
        for scalar in ["density", "temperature", "pressure", "stress_xx", "stress_xy"]:
            np.testing.assert_array_equal(vtk_to_numpy(grid.GetCellData().GetArray(scalar)), cells[scalar])
        for vector in ["velocity", "heat_flux"]:
            expected = np.column_stack([cells[f"{vector}_x"], cells[f"{vector}_y"], np.zeros(24)])
            assert np.abs(expected).max() > 0
            np.testing.assert_array_equal(vtk_to_numpy(grid.GetCellData().GetArray(vector)), expected)


def test_a_resumed_series_lists_the_files_of_its_directory(tmp_path):
    first, elsewhere = tmp_path / "first", tmp_path / "elsewhere"
    run_cavity(first, 0.1)
    for out in (elsewhere, first):
        run_cavity(out, 0.2, "--resume", first / "checkpoint.rarefy")
    assert series(first) == [(0.1, "fields-0001.vtr"), (0.2, "fields-0002.vtr")]
    assert series(elsewhere) == [(0.2, "fields-0002.vtr")]
