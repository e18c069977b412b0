//! The `[mesh]` section.

use rarefy::{CollisionTime, Config, Gas, Mesh, Points, check_memory};

use super::entry::{Entry, Table};
use super::expression::{Values, Variable};
use crate::failure::Result;
use crate::messages::rounded;

pub const KEYS: [&str; 7] = ["x", "y", "cells", "edges", "grading", "order", "host"];
const AXES: [&str; 2] = ["x", "y"];

pub fn one_cell(dimensions: usize) -> Result<Mesh> {
    Ok(Mesh::uniform(&[([0.0, 1.0], 1); 2][..dimensions])?)
}

pub fn read(table: &Table, ranks: usize) -> Result<(Mesh, Points)> {
    let listed = table.read("edges", read_edges)?;
    let dimensions =
        listed.as_ref().map_or(1, Mesh::dimensions).max(1 + usize::from(table.get("y").is_some()));
    let points = read_points(table, dimensions)?;
    let [cells, edges] = table.either(["cells", "edges"])?;
    if let (Some(entry), Some(mesh)) = (edges, &listed) {
        table.refuse(&["grading"], Some(&entry), "beside a list of edges")?;
        check_ranges(table, &entry, mesh)?;
        check_fit(&entry, &mesh.cells()[..mesh.dimensions()], points, ranks)?;
        return Ok((mesh.clone(), points));
    }

    let entry = cells.map_or_else(|| table.require("cells"), Ok)?;
    let counts = entry.per_axis(dimensions)?.iter().map(Entry::count).collect::<Result<Vec<_>>>()?;
    check_fit(&entry, &counts, points, ranks)?;
    // Cells that replace a list of edges keep its range.
    let range = |axis: usize| match (table.get(AXES[axis]), &listed) {
        (None, Some(mesh)) => Ok(extent(mesh, axis)),
        _ => table.require(AXES[axis])?.range(),
    };
    let axes = (0..dimensions).map(|axis| Ok((range(axis)?, counts[axis]))).collect::<Result<Vec<_>>>()?;
    let mesh = match table.get("grading") {
        None => Mesh::uniform(&axes).map_err(|error| entry.fault(error))?,
        Some(grading) => {
            let laws = grading.per_axis(dimensions)?;
            let edges = laws.iter().zip(axes).map(|(law, (range, cells))| graded(law, range, cells));
            Mesh::new(edges.collect::<Result<_>>()?).map_err(|error| grading.fault(error))?
        }
    };
    Ok((mesh, points))
}

pub fn extent(mesh: &Mesh, axis: usize) -> [f64; 2] {
    [mesh.edges(axis)[0], mesh.edges(axis)[mesh.cells()[axis]]]
}

/// It comes before any array is made, so that a huge mesh is refused at once.
fn check_fit(entry: &Entry, counts: &[usize], points: Points, ranks: usize) -> Result<()> {
    let cells = counts.iter().fold(1_u64, |product, &count| product.saturating_mul(count as u64));
    check_memory(cells.div_ceil(ranks as u64), counts.len(), points).map_err(|error| entry.fault(error))
}

fn read_points(table: &Table, dimensions: usize) -> Result<Points> {
    let is_dg = table.read("host", |entry| entry.choice(&[("dg", true), ("finite-volume", false)]))?;
    let order = table.read("order", Entry::count)?;
    if let (Some(false), Some(host)) = (is_dg, table.get("host")) {
        // A higher order on the command line asks for the host that has it.
        let asks_for_dg = table.get("order").is_some_and(|order| order.overrides(&host));
        if order.is_none_or(|order| order == 2) {
            return Ok(Points::CellMeans);
        } else if !asks_for_dg {
            table.refuse(&["order"], Some(&host), "with the finite-volume host, whose order is 2")?;
            return Ok(Points::CellMeans);
        }
    }
    let points = Points::Lobatto(order.unwrap_or(3));
    let gas = Gas::new(5.0 / 3.0, CollisionTime::Constant(1.0));
    table.read("order", |entry| entry.verify(&Config::new(gas, one_cell(dimensions)?, points)))?;
    Ok(points)
}

fn read_edges(entry: &Entry) -> Result<Mesh> {
    let axes =
        entry.is_list_of_lists().then(|| entry.list()).flatten().unwrap_or_else(|| vec![entry.clone()]);
    let numbers = |axis: &Entry| match axis.numbers().transpose()? {
        Some(edges) if edges.len() >= 2 => Ok(edges),
        _ => Err(axis.fault("expected a list of at least two edges; a formula goes in mesh.grading")),
    };
    Mesh::new(axes.iter().map(numbers).collect::<Result<_>>()?).map_err(|error| entry.fault(error))
}

/// A range may stand beside a list of edges if they agree.
fn check_ranges(table: &Table, edges: &Entry, mesh: &Mesh) -> Result<()> {
    for (axis, name) in AXES.iter().enumerate() {
        let Some(entry) = table.get(name) else { continue };
        if axis >= mesh.dimensions() {
            return Err(edges.fault("a 2D mesh needs two lists: [[edges in x], [edges in y]]"));
        }
        let (given, ends) = (entry.range()?, extent(mesh, axis));
        let agrees = (0..2).all(|end| (given[end] - ends[end]).abs() <= 1e-9 * (ends[1] - ends[0]));
        if !agrees && !edges.overrides(&entry) {
            let [given, ends] = [given, ends].map(|range| range.map(rounded));
            return Err(entry.fault(format!("the range is {given:?}, but the edges span {ends:?}")));
        }
    }
    Ok(())
}

/// Edges at g(i / cells), with g scaled to span the range.
fn graded(law: &Entry, [low, high]: [f64; 2], cells: usize) -> Result<Vec<f64>> {
    let formula = law.formula(&[Variable::Fraction])?;
    let at = |i: usize| formula.finite(&Values::default().with(Variable::Fraction, i as f64 / cells as f64));
    let (first, last) = (at(0)?, at(cells)?);
    if first == last {
        return Err(law.fault("expected an expression that rises with s, such as \"s^2\""));
    }
    let edge = |i| Ok(if i == cells { high } else { low + (high - low) * (at(i)? - first) / (last - first) });
    (0..=cells).map(edge).collect()
}
