//! The cells that one map shows: all of a 2D mesh, or a slice through a 3D one.

use std::borrow::Cow;

use bytemuck::{Zeroable, cast_slice, cast_slice_mut};
use rarefy::Mesh;

use crate::case::AXES;
use crate::messages::label;
use crate::output::table::Row;

pub struct Plane<'a> {
    /// The horizontal axis and the vertical one, and their edges.
    pub axes: [usize; 2],
    pub edges: [&'a [f64]; 2],
    /// With the horizontal axis fastest.
    pub rows: Cow<'a, [Row]>,
    /// Where a slice lies, as in "z = 0.5".
    pub place: Option<String>,
}

impl<'a> Plane<'a> {
    pub fn whole(mesh: &'a Mesh, rows: &'a [Row]) -> Self {
        Self { axes: [0, 1], edges: [mesh.edges(0), mesh.edges(1)], rows: rows.into(), place: None }
    }

    /// Through the middle of the domain, interpolated between the cell centres on either side.
    pub fn slice(mesh: &'a Mesh, rows: &[Row], axes: [usize; 2]) -> Self {
        let (normal, counts) = (3 - axes[0] - axes[1], mesh.counts());
        let (edges, strides) = (mesh.edges(normal), [1, counts[0], counts[0] * counts[1]]);
        let middle = edges[0].midpoint(edges[counts[normal]]);
        let centres: Vec<_> = edges.windows(2).map(|ends| ends[0].midpoint(ends[1])).collect();
        let value = |i: usize, j: usize| {
            let mut mean = [Row::zeroed()];
            for (k, weight) in neighbours(&centres, middle) {
                let row = [rows[i * strides[axes[0]] + j * strides[axes[1]] + k * strides[normal]]];
                let numbers = cast_slice_mut::<_, f64>(&mut mean).iter_mut().zip(cast_slice::<_, f64>(&row));
                numbers.for_each(|(mean, number)| *mean += weight * number);
            }
            mean[0]
        };
        let cells = (0..counts[axes[1]]).flat_map(|j| (0..counts[axes[0]]).map(move |i| (i, j)));
        Self {
            axes,
            edges: axes.map(|axis| mesh.edges(axis)),
            rows: cells.map(|(i, j)| value(i, j)).collect(),
            place: Some(format!("{} = {}", AXES[normal], label(middle, 4))),
        }
    }

    /// Along the horizontal (0) or the vertical (1) axis.
    pub fn length(&self, direction: usize) -> f64 {
        let edges = self.edges[direction];
        edges[edges.len() - 1] - edges[0]
    }
}

/// The two of the rising `centres` between which a position lies, with their weights in a linear interpolation.
pub fn neighbours(centres: &[f64], position: f64) -> [(usize, f64); 2] {
    let after = centres.partition_point(|&centre| centre < position);
    let (low, high) = (after.saturating_sub(1), after.min(centres.len() - 1));
    let fraction = if low == high { 0.0 } else { (position - centres[low]) / (centres[high] - centres[low]) };
    [(low, 1.0 - fraction), (high, fraction)]
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_slice_of_a_linear_field_is_exact_on_a_graded_mesh() {
        let mesh =
            Mesh::new(vec![vec![0.0, 1.0, 4.0], vec![0.0, 2.0, 3.0, 8.0], vec![1.0, 2.0, 3.0, 5.0, 9.0]])
                .unwrap();
        let field = |[x, y, z]: [f64; 3]| x + 10.0 * y + 100.0 * z;
        let centre = |axis: usize, i: usize| mesh.edges(axis)[i].midpoint(mesh.edges(axis)[i + 1]);
        let row = |cell: usize| Row {
            density: field([centre(0, cell % 2), centre(1, cell / 2 % 3), centre(2, cell / 6)]),
            ..Row::zeroed()
        };
        let rows: Vec<_> = (0..24).map(row).collect();
        for axes in [[0, 1], [0, 2], [2, 1]] {
            let (plane, [across, up]) =
                (Plane::slice(&mesh, &rows, axes), axes.map(|axis| mesh.counts()[axis]));
            assert_eq!(plane.rows.len(), across * up);
            for (cell, row) in plane.rows.iter().enumerate() {
                let mut position = [2.0, 4.0, 5.0];
                (position[axes[0]], position[axes[1]]) =
                    (centre(axes[0], cell % across), centre(axes[1], cell / across));
                assert!((row.density - field(position)).abs() < 1e-12, "{axes:?}, cell {cell}");
            }
        }
    }
}
