//! The `[mesh]` section.

use rarefy::{CollisionTime, Config, Gas, Mesh, Points, check_memory};

use super::entry::{Entry, Table};
use super::expression::{Values, Variable};
use crate::failure::Result;
use crate::messages::rounded;

pub const KEYS: [&str; 8] = ["x", "y", "z", "cells", "edges", "grading", "order", "host"];
pub const AXES: [&str; 3] = ["x", "y", "z"];

/// Each name, and whether it is DG.
const HOSTS: [(&str, bool); 2] = [("dg", true), ("finite-volume", false)];

pub fn one_cell(dimensions: usize) -> Result<Mesh> {
    Ok(Mesh::uniform(&[([0.0, 1.0], 1); 3][..dimensions])?)
}

/// `single_precision` and `direct_solver` are the keys that ask for those, if any do.
pub fn read(
    table: &Table,
    single_precision: Option<Entry>,
    direct_solver: Option<Entry>,
    ranks: usize,
) -> Result<(Mesh, Points)> {
    let listed = table.read("edges", read_edges)?;
    let named = AXES.iter().rposition(|name| table.get(name).is_some()).map_or(1, |last| last + 1);
    let dimensions = listed.as_ref().map_or(1, Mesh::dimensions).max(named);
    let third_axis = table.get("z").or(table.get("edges")).filter(|_| dimensions == 3);
    let points = match direct_solver {
        Some(cause) => volumes_for(table, &cause)?,
        None => read_points(table, dimensions, third_axis.or(single_precision))?,
    };
    let [cells, edges] = table.either(["cells", "edges"])?;
    if let (Some(entry), Some(mesh)) = (edges, &listed) {
        table.refuse(&["grading"], Some(&entry), "beside a list of edges")?;
        check_ranges(table, &entry, mesh)?;
        check_fit(&entry, &mesh.counts()[..mesh.dimensions()], points, ranks)?;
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
    [mesh.edges(axis)[0], mesh.edges(axis)[mesh.counts()[axis]]]
}

/// It comes before any array is made, so that a huge mesh is refused at once.
fn check_fit(entry: &Entry, counts: &[usize], points: Points, ranks: usize) -> Result<()> {
    let cells = counts.iter().fold(1_u64, |product, &count| product.saturating_mul(count as u64));
    check_memory(cells.div_ceil(ranks as u64), counts.len(), points).map_err(|error| entry.fault(error))
}

/// For the direct solver. As an override, that replaces a file's DG host.
fn volumes_for(table: &Table, cause: &Entry) -> Result<Points> {
    let is_dg = table.read("host", |entry| entry.choice(&HOSTS))? == Some(true);
    let is_higher = table.read("order", Entry::count)?.is_some_and(|order| order != 2);
    let asking = [("host", is_dg), ("order", is_higher)].into_iter().filter(|(_, asks)| *asks);
    match asking.filter_map(|(key, _)| table.get(key)).find(|entry| !cause.overrides(entry)) {
        Some(entry) => Err(entry.fault("the steady scheme needs the finite-volume host, whose order is 2; with DG, march with time.steady")),
        None => Ok(Points::CellMeans),
    }
}

/// `needs_volumes` is a key that only the finite-volume host can serve.
fn read_points(table: &Table, dimensions: usize, needs_volumes: Option<Entry>) -> Result<Points> {
    let is_dg = table.read("host", |entry| entry.choice(&HOSTS))?;
    let (order, order_entry) = (table.read("order", Entry::count)?, table.get("order"));
    let asks_for_dg = match (is_dg, table.get("host"), needs_volumes) {
        (Some(false), Some(cause), _) | (None, _, Some(cause)) => {
            // A higher order on the command line asks for the host that has it.
            let higher = order_entry.clone().filter(|_| order != Some(2));
            if !higher.as_ref().is_some_and(|higher| higher.overrides(&cause)) {
                if higher.is_some() {
                    table.refuse(
                        &["order"],
                        Some(&cause),
                        "with the finite-volume host, whose order is 2",
                    )?;
                }
                return Ok(Points::CellMeans);
            }
            higher
        }
        (_, host, _) => host.filter(|_| dimensions == 3).or(order_entry),
    };
    let points = Points::Lobatto(order.unwrap_or(3));
    let gas = Gas::new(5.0 / 3.0, CollisionTime::Constant(1.0));
    if let Some(entry) = asks_for_dg {
        entry.verify(&Config::new(gas, one_cell(dimensions)?, points))?;
    }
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
            return Err(edges.fault(match axis {
                1 => "a 2D mesh needs two lists: [[edges in x], [edges in y]]",
                _ => "a 3D mesh needs three lists: [[edges in x], [edges in y], [edges in z]]",
            }));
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
