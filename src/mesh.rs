//! Cartesian meshes, their sides, and where in a cell a host keeps its values.

use std::sync::Arc;

use crate::error::{Number, Result, require};
use crate::memory::collected;

/// The most cells that one block may have.
pub const MAX_CELLS: usize = 1 << 30;

/// One block of a Cartesian mesh in one or two dimensions. Cells are numbered with x fastest.
#[derive(Clone, Debug, PartialEq)]
pub struct Mesh {
    /// Shared, so that a clone allocates nothing.
    edges: Arc<[Vec<f64>]>,
}

impl Mesh {
    /// A mesh from the rising cell edges of each axis. An axis with a single edge makes a block without cells.
    pub fn new(edges: Vec<Vec<f64>>) -> Result<Self> {
        require!((1..=2).contains(&edges.len()), Input, "a mesh has 1 or 2 dimensions, not {}", edges.len());
        for (name, edges) in ["x", "y"].iter().zip(&edges) {
            require!(!edges.is_empty(), Input, "the mesh has no edges in {name}");
            for (i, pair) in edges.windows(2).enumerate() {
                let (low, high) = (pair[0], pair[1]);
                let rises = high > low && (high - low).is_finite();
                require!(
                    rises,
                    Input,
                    "mesh edges must be finite and rise, but cell {i} in {name} is {:?}",
                    [low, high].map(Number)
                );
            }
        }
        let mesh = Self { edges: edges.into() };
        check_size(mesh.cells())?;
        Ok(mesh)
    }

    /// Equal cells: for each axis its range and its number of cells.
    pub fn uniform(axes: &[([f64; 2], usize)]) -> Result<Self> {
        check_size([0, 1].map(|axis| axes.get(axis).map_or(1, |&(_, cells)| cells)))?;
        let edges = |&([low, high], cells): &([f64; 2], usize)| {
            let edge = |i| if i == cells { high } else { low + (high - low) * i as f64 / cells as f64 };
            collected((0..=cells).map(edge))
        };
        Self::new(axes.iter().map(edges).collect::<Result<_>>()?)
    }

    pub fn dimensions(&self) -> usize {
        self.edges.len()
    }

    /// The cell edges along `axis`; none for an axis that the mesh does not have.
    pub fn edges(&self, axis: usize) -> &[f64] {
        self.edges.get(axis).map_or(&[], Vec::as_slice)
    }

    /// Cells in x and in y. A 1D mesh has one in y.
    pub fn cells(&self) -> [usize; 2] {
        [0, 1].map(|axis| self.edges.get(axis).map_or(1, |edges| edges.len() - 1))
    }

    pub fn cell_count(&self) -> usize {
        self.cells().iter().product()
    }

    /// The number of cell faces on a side.
    pub fn faces(&self, side: Side) -> usize {
        let exists = side.axis() < self.dimensions() && self.cell_count() > 0;
        if exists { self.cells()[1 - side.axis()] } else { 0 }
    }

    /// The shape of a host's state: cells in y and in x, then points of a cell in y and in x.
    pub fn shape(&self, points: Points) -> [usize; 4] {
        let ([nx, ny], n) = (self.cells(), points.per_axis());
        [ny, nx, if self.dimensions() == 2 { n } else { 1 }, n]
    }

    /// The shape of the fluxes through the faces across `axis`: one more face than cells along it.
    pub fn face_shape(&self, axis: usize) -> [usize; 4] {
        let [nx, ny] = self.cells();
        let extra = usize::from(self.cell_count() > 0);
        if axis == 0 { [ny, nx + extra, 1, 1] } else { [ny + extra, nx, 1, 1] }
    }

    /// Names a cell in a message.
    pub(crate) fn describe_cell(&self, cell: usize) -> String {
        let (i, j) = (cell % self.cells()[0], cell / self.cells()[0]);
        let centre = |axis: usize, i: usize| 0.5 * (self.edges[axis][i] + self.edges[axis][i + 1]);
        match self.dimensions() {
            1 => format!("cell {i} (x = {:.6e})", centre(0, i)),
            _ => format!("cell ({i}, {j}) (x = {:.6e}, y = {:.6e})", centre(0, i), centre(1, j)),
        }
    }
}

fn check_size([nx, ny]: [usize; 2]) -> Result<()> {
    let fits = nx.max(1).saturating_mul(ny.max(1)) <= MAX_CELLS;
    require!(fits, Input, "{nx} by {ny} cells are more than the {MAX_CELLS} that a block may have");
    Ok(())
}

/// A side of a block.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Side {
    Left,
    Right,
    Bottom,
    Top,
}

impl Side {
    /// In the order of `side as usize`.
    pub const ALL: &[Self] = &[Self::Left, Self::Right, Self::Bottom, Self::Top];

    /// The axis that crosses this side.
    pub fn axis(self) -> usize {
        self as usize / 2
    }

    /// 0 at the low end of the axis, 1 at the high end.
    pub fn end(self) -> usize {
        self as usize % 2
    }

    pub fn opposite(self) -> Self {
        Self::ALL[self as usize ^ 1]
    }

    pub fn name(self) -> &'static str {
        ["left", "right", "bottom", "top"][self as usize]
    }

    pub(crate) fn at(axis: usize, end: usize) -> Self {
        Self::ALL[2 * axis + end]
    }
}

/// What the values of a host mean.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Points {
    /// A finite-volume host: one mean a cell. The library keeps a slope of its own.
    CellMeans,
    /// A DG host with this many Gauss-Lobatto nodes along each axis of a cell.
    Lobatto(usize),
    /// A DG host with this many Gauss nodes along each axis of a cell.
    Gauss(usize),
}

impl Points {
    /// The host's values along one axis of a cell.
    pub fn per_axis(self) -> usize {
        match self {
            Self::CellMeans => 1,
            Self::Lobatto(n) | Self::Gauss(n) => n,
        }
    }

    /// The library's own Lobatto nodes along one axis of a cell.
    pub fn order(self) -> usize {
        self.per_axis().max(2)
    }

    pub(crate) fn validate(self, dimensions: usize) -> Result<()> {
        let (n, most) = (self.per_axis(), if dimensions == 1 { 4 } else { 3 });
        let allowed = self == Self::CellMeans || (2..=most).contains(&n);
        require!(allowed, Input, "the order must be from 2 to {most} in {dimensions}D, but is {n}");
        Ok(())
    }
}
