//! A mesh with a DG basis: numbering of nodes and faces, means, and the divergence.
//!
//! cell = j nx + i, and node = cell × `nodes` + b n + a, with i and a along x. Faces across an axis are
//! numbered like the cells of a mesh that is one longer in that axis. A face has `lines` nodes.

use super::basis::{Basis, Matrix};
use crate::error::Result;
use crate::memory::{array_of, collected, filled};
use crate::mesh::{Mesh, Side};
use crate::simd::{Isa, widen};
use crate::state::Conserved;

/// The most nodes that a cell has.
pub(crate) const MAX_NODES: usize = 9;

/// One array for the faces across each axis.
pub(crate) type PerFace<T> = [Vec<T>; 2];

#[derive(Debug)]
pub(crate) struct Space {
    pub mesh: Mesh,
    pub basis: Basis,
    pub isa: Isa,
    pub dimensions: usize,
    /// Nodes along one axis of a cell.
    pub order: usize,
    /// Nodes of a face.
    pub lines: usize,
    /// Nodes of a cell.
    pub nodes: usize,
    pub cells: [usize; 2],
    pub cell_count: usize,
    pub widths: [Vec<f64>; 2],
    pub inverse_widths: [Vec<f64>; 2],
    /// Weights of the mean over a cell.
    pub mean: [f64; MAX_NODES],
}

/// Evaluates an expression with the nodes along x and along y of a cell as constants.
macro_rules! with_shape {
    ($space:expr, $nx:ident, $ny:ident => $body:expr) => {
        $crate::numerics::space::with_shape!(@cases $space, $nx, $ny, $body; (2, 1), (3, 1), (4, 1), (2, 2), (3, 3))
    };
    (@cases $space:expr, $nx:ident, $ny:ident, $body:expr; $(($x:literal, $y:literal)),+) => {
        match ($space.order, $space.lines) {
            $(($x, $y) => {
                const $nx: usize = $x;
                const $ny: usize = $y;
                $body
            })+
            _ => unreachable!("orders are checked when a solver is made"),
        }
    };
}
pub(crate) use with_shape;

impl Space {
    pub fn new(mesh: &Mesh, order: usize, isa: Isa) -> Result<Self> {
        let (basis, dimensions, cell_count) = (Basis::new(order), mesh.dimensions(), mesh.cell_count());
        let lines = if dimensions == 2 { order } else { 1 };
        let widths: [Vec<f64>; 2] =
            array_of(|axis| collected(mesh.edges(axis).windows(2).map(|e| e[1] - e[0])))?;
        let mut mean = [0.0; MAX_NODES];
        for node in 0..order * lines {
            mean[node] = basis.mean[node % order] * if lines > 1 { basis.mean[node / order] } else { 1.0 };
        }
        Ok(Self {
            mesh: mesh.clone(),
            basis,
            isa,
            dimensions,
            order,
            lines,
            nodes: order * lines,
            cells: if cell_count > 0 { mesh.cells() } else { [0, 0] },
            cell_count,
            inverse_widths: array_of(|axis| collected(widths[axis].iter().map(|h| 1.0 / h)))?,
            widths,
            mean,
        })
    }

    pub fn node_count(&self) -> usize {
        self.cell_count * self.nodes
    }

    pub fn sides(&self) -> impl Iterator<Item = Side> + use<> {
        Side::ALL[..2 * self.dimensions].iter().copied()
    }

    pub fn per_node<T: Clone>(&self, value: T) -> Result<Vec<T>> {
        filled(self.node_count(), value)
    }

    pub fn per_cell<T: Clone>(&self, value: T) -> Result<Vec<T>> {
        filled(self.cell_count, value)
    }

    /// `count` values for each face.
    pub fn per_face<T: Clone>(&self, count: usize, value: T) -> Result<PerFace<T>> {
        let faces =
            |axis| if axis < self.dimensions { self.mesh.face_shape(axis).iter().product() } else { 0 };
        array_of(|axis| filled(count * faces(axis), value.clone()))
    }

    /// The step from a cell to the next along `axis`, which is also that from its low face to its high one.
    #[inline(always)]
    pub fn step(&self, axis: usize) -> usize {
        if axis == 0 { 1 } else { self.cells[0] }
    }

    /// The face at the low end of a cell.
    #[inline(always)]
    pub fn low_face(&self, axis: usize, cell: usize) -> usize {
        if axis == 0 { cell + self.place(cell)[1] } else { cell }
    }

    /// The node of a cell that is number `along` on its line `line` in the direction of `axis`.
    #[inline(always)]
    pub fn node_on_line(&self, axis: usize, line: usize, along: usize) -> usize {
        if axis == 0 { line * self.order + along } else { along * self.order + line }
    }

    /// The node, among all nodes, at the low (0) or high (1) end of a line of a cell.
    #[inline(always)]
    pub fn end_node(&self, axis: usize, cell: usize, end: usize, line: usize) -> usize {
        cell * self.nodes + self.node_on_line(axis, line, end * (self.order - 1))
    }

    /// Visits each cell in storage order, with its place along `axis` and its low face.
    #[inline(always)]
    pub fn for_cells(&self, axis: usize, mut visit: impl FnMut(usize, usize, usize)) {
        let [nx, ny] = self.cells;
        for j in 0..ny {
            for i in 0..nx {
                let cell = j * nx + i;
                let (along, face) = if axis == 0 { (i, cell + j) } else { (j, cell) };
                visit(cell, along, face);
            }
        }
    }

    /// The number of faces on a side.
    #[inline(always)]
    pub fn side_length(&self, side: Side) -> usize {
        self.cells[1 - side.axis()]
    }

    /// The cell and the face at place `row` of a side.
    #[inline(always)]
    pub fn on_side(&self, side: Side, row: usize) -> (usize, usize) {
        let ([nx, ny], end) = (self.cells, side.end());
        match side.axis() {
            0 => (row * nx + end * (nx - 1), row * (nx + 1) + end * nx),
            _ => (end * (ny - 1) * nx + row, end * ny * nx + row),
        }
    }

    #[inline(always)]
    pub fn place(&self, cell: usize) -> [usize; 2] {
        if self.dimensions == 1 { [cell, 0] } else { [cell % self.cells[0], cell / self.cells[0]] }
    }

    /// The point of a cell at coordinates `local` in [-1, 1].
    pub fn position(&self, cell: usize, local: [f64; 2]) -> [f64; 2] {
        let mut position = [0.0; 2];
        for (axis, i) in self.place(cell).into_iter().enumerate().take(self.dimensions) {
            let (edges, share) = (self.mesh.edges(axis), 0.5 * (local[axis] + 1.0));
            position[axis] = (1.0 - share) * edges[i] + share * edges[i + 1];
        }
        position
    }

    pub fn local_coordinates(&self, node: usize) -> [f64; 2] {
        [self.basis.nodes[node % self.order], self.basis.nodes[node % self.nodes / self.order]]
    }

    pub fn node_position(&self, node: usize) -> [f64; 2] {
        self.position(node / self.nodes, self.local_coordinates(node))
    }

    /// Where to evaluate data for a node: a hair inside its cell, so that a jump on a face gives each cell its side.
    pub fn sample_position(&self, node: usize) -> [f64; 2] {
        let (cell, local) = (node / self.nodes, self.local_coordinates(node));
        let mut position = self.position(cell, local);
        for axis in (0..self.dimensions).filter(|&axis| local[axis].abs() == 1.0) {
            let edges = self.mesh.edges(axis);
            let width = self.widths[axis][self.place(cell)[axis]];
            let hair =
                (8.0 * f64::EPSILON * edges[0].abs().max(edges[edges.len() - 1].abs())).max(1e-12 * width);
            position[axis] -= local[axis] * hair.min(1e-3 * width);
        }
        position
    }

    #[inline(always)]
    pub fn smallest_width(&self, cell: usize) -> f64 {
        let [i, j] = self.place(cell);
        if self.dimensions == 1 { self.widths[0][i] } else { self.widths[0][i].min(self.widths[1][j]) }
    }

    /// The mean of one cell's nodal values.
    #[inline(always)]
    pub fn cell_mean(&self, nodal: &[Conserved]) -> Conserved {
        nodal.iter().zip(&self.mean).map(|(value, weight)| *value * *weight).sum()
    }

    pub fn cell_means(&self, nodal: &[Conserved], means: &mut [Conserved]) {
        widen!(self.isa, {
            for (mean, nodal) in means.iter_mut().zip(nodal.chunks_exact(self.nodes)) {
                *mean = self.cell_mean(nodal);
            }
        });
    }

    /// The mean over a face of the values on its lines.
    #[inline(always)]
    pub fn face_mean(&self, value: impl Fn(usize) -> Conserved) -> Conserved {
        if self.lines == 1 {
            value(0)
        } else {
            (0..self.lines).map(|line| value(line) * self.basis.mean[line]).sum()
        }
    }

    /// Adds `factor` times the mean of each face's nodal values.
    pub fn add_face_means(&self, factor: f64, nodal: &PerFace<Conserved>, means: &mut PerFace<Conserved>) {
        for axis in 0..self.dimensions {
            for (mean, nodal) in means[axis].iter_mut().zip(nodal[axis].chunks_exact(self.lines)) {
                *mean += self.face_mean(|line| nodal[line]) * factor;
            }
        }
    }

    /// Adds `factor` times the divergence of one flux a face to one value a cell.
    pub fn add_mean_divergence(&self, factor: f64, fluxes: &PerFace<Conserved>, out: &mut [Conserved]) {
        widen!(self.isa, {
            for axis in 0..self.dimensions {
                let (fluxes, step, inverse_widths) =
                    (&fluxes[axis][..], self.step(axis), &self.inverse_widths[axis][..]);
                self.for_cells(axis, |cell, along, face| {
                    out[cell] += (fluxes[face + step] - fluxes[face]) * (factor * inverse_widths[along]);
                });
            }
        });
    }

    /// Adds `factor` times the DG divergence of a flux, given at the nodes by `volume(axis, node)` and at
    /// the nodes of the faces.
    #[inline]
    pub fn add_divergence(
        &self,
        factor: f64,
        volume: impl Fn(usize, usize) -> Conserved,
        faces: &PerFace<Conserved>,
        out: &mut [Conserved],
    ) {
        widen!(self.isa, {
            with_shape!(self, NX, NY => {
                self.add_derivative::<NX, NY, 0>(factor, &volume, &faces[0], out);
                if NY > 1 {
                    self.add_derivative::<NX, NY, 1>(factor, &volume, &faces[1], out);
                }
            })
        },);
    }

    #[inline(always)]
    fn add_derivative<const NX: usize, const NY: usize, const AXIS: usize>(
        &self,
        factor: f64,
        volume: &impl Fn(usize, usize) -> Conserved,
        faces: &[Conserved],
        out: &mut [Conserved],
    ) {
        let (derivative, lift, step) = (self.basis.derivative, self.basis.lift, self.step(AXIS));
        let inverse_widths = &self.inverse_widths[AXIS][..];
        self.for_cells(
            AXIS,
            #[inline(always)]
            |cell, along, face| {
                let (first, scale) = (cell * NX * NY, 2.0 * factor * inverse_widths[along]);
                let out = &mut out[first..first + NX * NY];
                for line in 0..NY {
                    let node = |a: usize| if AXIS == 0 { line * NX + a } else { a * NX + line };
                    let mut flux = [Conserved::ZERO; NX];
                    for a in 0..NX {
                        flux[a] = volume(AXIS, first + node(a));
                    }
                    let low = faces[face * NY + line] - flux[0];
                    let high = faces[(face + step) * NY + line] - flux[NX - 1];
                    for a in 0..NX {
                        let mut sum = high * lift[1][a] - low * lift[0][a];
                        // Differences, so that a uniform flux gives exactly zero.
                        for b in 1..NX {
                            sum += (flux[b] - flux[0]) * derivative[a][b];
                        }
                        out[node(a)] += sum * scale;
                    }
                }
            },
        );
    }

    /// Moves one cell's nodal values by `share` of the way to their means along `axis`.
    pub fn flatten(&self, axis: usize, share: f64, nodal: &mut [Conserved]) {
        for line in 0..self.lines {
            let nodes = || (0..self.order).map(|a| self.node_on_line(axis, line, a));
            let mean: Conserved =
                nodes().zip(self.basis.mean).map(|(node, weight)| nodal[node] * weight).sum();
            nodes().for_each(|node| nodal[node] += (mean - nodal[node]) * share);
        }
    }

    /// Applies a one-dimensional matrix along every axis of one cell's nodal values.
    pub fn transform(&self, matrix: &Matrix, nodal: &mut [Conserved]) {
        for axis in 0..self.dimensions {
            let mut before = [Conserved::ZERO; MAX_NODES];
            before[..self.nodes].copy_from_slice(nodal);
            for line in 0..self.lines {
                for a in 0..self.order {
                    let terms =
                        (0..self.order).map(|b| before[self.node_on_line(axis, line, b)] * matrix[a][b]);
                    nodal[self.node_on_line(axis, line, a)] = terms.sum();
                }
            }
        }
    }
}
