//! Merges cells in pairs along each axis. The coarse operator is Galerkin's in space, with the mean of the matrices.

use super::level::{Cell, Level, Neighbour, by_wavefronts};
use crate::fluid::AXES;
use crate::runtime::error::Result;
use crate::runtime::memory::{collected, filled};
use crate::steady::basis::{Row, add};

/// How a cell lies in its parent.
#[derive(Clone, Copy)]
pub(super) struct Child {
    pub parent: usize,
    /// Its part of the volume; and along each axis, its centre and its half width in the parent's ξ.
    fraction: f64,
    centre: [f64; AXES],
    ratio: [f64; AXES],
}

impl Child {
    fn new(cell: &Cell, parent: usize, whole: &Cell) -> Self {
        let width = |a: usize| whole.high[a] - whole.low[a];
        Self {
            parent,
            fraction: cell.volume / whole.volume,
            centre: std::array::from_fn(|a| {
                ((cell.low[a] - whole.low[a]) + (cell.high[a] - whole.high[a])) / width(a)
            }),
            ratio: std::array::from_fn(|a| (cell.high[a] - cell.low[a]) / width(a)),
        }
    }

    /// Adds the parent's modes to the cell's.
    pub fn prolong(&self, parent: &[Row], out: &mut [Row]) {
        add(&mut out[0], 1.0, &parent[0]);
        for a in 0..out.len() - 1 {
            add(&mut out[0], self.centre[a], &parent[1 + a]);
            add(&mut out[1 + a], self.ratio[a], &parent[1 + a]);
        }
    }

    /// Adds the cell's residual to the parent's, as a projection.
    pub fn restrict(&self, residual: &[Row], out: &mut [Row]) {
        add(&mut out[0], self.fraction, &residual[0]);
        for a in 0..residual.len() - 1 {
            add(&mut out[1 + a], 3.0 * self.centre[a] * self.fraction, &residual[0]);
            add(&mut out[1 + a], self.ratio[a] * self.fraction, &residual[1 + a]);
        }
    }
}

/// The cells along each axis.
pub(super) fn counts(level: &Level) -> [usize; AXES] {
    std::array::from_fn(|axis| level.cells.iter().map(|cell| cell.index[axis] + 1).max().unwrap_or(0))
}

/// Two cells stay across a channel, since one has no parabola.
pub(super) fn can_merge(level: &Level) -> [bool; AXES] {
    counts(level).map(|count| count > 2)
}

/// Merges along the axes that are `wanted`, where the level has the cells for it.
pub(super) fn coarsen(fine: &Level, wanted: [bool; AXES]) -> Result<(Level, Vec<Child>)> {
    let (merges, counts) = (can_merge(fine), counts(fine));
    let merged = |cell: &Cell| std::array::from_fn(|a| cell.index[a] >> usize::from(merges[a] && wanted[a]));
    let key = |index: [usize; AXES]| (index[2] * counts[1] + index[1]) * counts[0] + index[0];
    let mut indices: Vec<[usize; AXES]> = collected(fine.cells.iter().map(merged))?;
    indices.sort_unstable();
    indices.dedup();
    let ([order, _], mut parents) =
        (by_wavefronts(indices.len(), |k| indices[k])?, filled(counts.iter().product(), 0)?);
    order.iter().enumerate().for_each(|(place, &k)| parents[key(indices[k])] = place);
    let parent_of = |cell: usize| parents[key(merged(&fine.cells[cell]))];

    let empty = |index| Cell { index, low: [f64::MAX; AXES], high: [f64::MIN; AXES], ..Cell::default() };
    let mut cells = collected(order.iter().map(|&k| empty(indices[k])))?;
    for cell in 0..fine.cells.len() {
        include(fine, cell, &parent_of, &mut cells[parent_of(cell)]);
    }
    let children = collected(
        fine.cells.iter().enumerate().map(|(k, cell)| Child::new(cell, parent_of(k), &cells[parent_of(k)])),
    )?;
    let mut coarse = Level::new(fine.shape, cells, fine.is_split)?;
    for (cell, child) in children.iter().enumerate() {
        average(fine, cell, child, &mut coarse)?;
    }
    Ok((coarse, children))
}

/// Adds the box and the outer faces of a cell to its parent's.
fn include(fine: &Level, cell: usize, parent_of: &impl Fn(usize) -> usize, parent: &mut Cell) {
    let own = &fine.cells[cell];
    parent.volume += own.volume;
    for a in 0..AXES {
        (parent.low[a], parent.high[a]) = (parent.low[a].min(own.low[a]), parent.high[a].max(own.high[a]));
    }
    for normal in fine.shape.normals() {
        let (side, whole) = (&own.sides[normal.side()], &mut parent.sides[normal.side()]);
        let is_inside = matches!(side.neighbour, Neighbour::Cell(other) if other != cell && parent_of(other) == parent_of(cell));
        whole.zero_gradient += side.zero_gradient;
        parent.areas[normal.axis] += 0.5 * (own.areas[normal.axis] - if is_inside { side.open } else { 0.0 });
        if !is_inside && side.neighbour != Neighbour::None {
            whole.open += side.open;
            whole.neighbour = match side.neighbour {
                Neighbour::Cell(other) => Neighbour::Cell(parent_of(other)),
                remote => remote,
            };
        }
    }
}

/// Adds the coefficients of a cell to its parent's. A slope of the parent is partly means of its cells, which neither
/// w nor κ acts on.
fn average(fine: &Level, cell: usize, child: &Child, coarse: &mut Level) -> Result<()> {
    let (own, parent, size) = (&fine.cells[cell], &mut coarse.cells[child.parent], fine.shape.cell_size());
    for b in 0..AXES {
        let as_slope = child.ratio[b] * child.ratio[b];
        parent.damping[b] += child.fraction * as_slope * own.damping[b];
        for a in 0..AXES {
            parent.weights[a][b] += child.fraction * ((1.0 - as_slope) + as_slope * own.weights[a][b]);
        }
    }
    for (sum, entry) in
        coarse.matrices[child.parent * size..][..size].iter_mut().zip(&fine.matrices[cell * size..])
    {
        *sum += child.fraction as f32 * entry;
    }
    for (side, own) in own.sides.iter().enumerate() {
        if let Some(reflection) = fine.reflection(own) {
            coarse.add_reflection(child.parent, side, 1.0, reflection)?;
        }
    }
    Ok(())
}
