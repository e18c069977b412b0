//! The kinetic equation projected on Grad's moments, on one mesh of the multigrid.
//!
//! It is the sweep's own DG operator. With y = F δx the flux of one heading, O = y₀ ± yₐ what leaves a cell and I what
//! enters it, each heading adds A/V times
//!
//! ```text
//! O₀ − I₀  to the mean,     ±3 (O₀ + I₀ − 2y₀)  to the slope along it,     w (yᵦ − Iᵦ)  to each slope across it.
//! ```

use std::ops::Range;

use crate::fluid::AXES;
use crate::problem::mesh::Normal;
use crate::runtime::error::Result;
use crate::runtime::link::{Connection, Faces, Link};
use crate::runtime::memory::{collected, filled, reserve};
use crate::runtime::simd::{Isa, widen};
use crate::runtime::threads::{Threads, for_each_chunk};
use crate::space::linear::along_face;
use crate::steady::basis::{Matrix, Row, WIDTH, ZERO, add, apply};

pub(super) const SIDES: usize = 2 * AXES;
/// Cells that one thread takes at a time.
pub(super) const CELLS_A_TASK: usize = 32;

/// The mean and the slopes of a cell, and of a face.
pub(super) type Modes = [Row; 1 + AXES];
pub(super) type Face = [Row; AXES];

/// The sizes that all levels share.
#[derive(Clone, Copy)]
pub(super) struct Shape {
    pub axes: usize,
    pub moments: usize,
    pub isa: Isa,
}

impl Shape {
    pub fn modes(self) -> usize {
        1 + self.axes
    }

    pub fn normals(self) -> impl Iterator<Item = Normal> {
        (0..2 * self.axes).map(|side| Normal { axis: side / 2, end: side % 2 })
    }

    /// The numbers of one column of a stored matrix, and of all its columns.
    #[inline(always)]
    fn height(self) -> usize {
        self.moments.next_multiple_of(4).max(8)
    }

    #[inline(always)]
    pub fn matrix_size(self) -> usize {
        self.moments * self.height()
    }

    /// Those of a cell: the flux through each side, the collisions, and ⟨ψ δf⟩ itself.
    #[inline(always)]
    pub fn cell_size(self) -> usize {
        (2 * self.axes + 2) * self.matrix_size()
    }

    pub fn store(self, matrix: &Matrix, out: &mut [f32]) {
        for (out, column) in out.chunks_exact_mut(self.height()).zip(&matrix[..self.moments]) {
            out.iter_mut().zip(column).for_each(|(out, entry)| *out = *entry as f32);
        }
    }

    /// Writes minus some rows, without their padding.
    pub fn pack_negated(self, rows: &[Row], out: &mut [f64]) {
        for (out, row) in out.chunks_exact_mut(self.moments).zip(rows) {
            out.iter_mut().zip(row).for_each(|(out, entry)| *out = -entry);
        }
    }

    /// Matrices have 32 bits. Vectors and sums have 64, so that the fluxes of two cells cancel in a long channel.
    #[inline(always)]
    pub fn product(self, matrix: &[f32], x: &Row) -> Row {
        match self.height() {
            8 => product::<8>(&matrix[..self.matrix_size()], x),
            12 => product::<12>(&matrix[..self.matrix_size()], x),
            _ => product::<WIDTH>(&matrix[..self.matrix_size()], x),
        }
    }
}

#[inline(always)]
fn product<const HEIGHT: usize>(matrix: &[f32], x: &Row) -> Row {
    let mut out = ZERO;
    for (column, x) in matrix.as_chunks::<HEIGHT>().0.iter().zip(x) {
        // A factorisation applies the operator to unit vectors.
        if *x != 0.0 {
            for k in 0..HEIGHT {
                out[k] += f64::from(column[k]) * x;
            }
        }
    }
    out
}

#[derive(Clone, Copy, Default, PartialEq)]
pub(super) enum Neighbour {
    #[default]
    None,
    Cell(usize),
    /// In another block, with its number on that side of this one.
    Remote(usize),
}

/// What enters a cell by one side. On a coarse mesh, parts of a side may differ.
#[derive(Clone, Copy, Default)]
pub(super) struct Side {
    pub neighbour: Neighbour,
    /// The areas that it shares with the neighbour, and through which its own mean enters.
    pub open: f64,
    pub zero_gradient: f64,
    /// The number of the matrix that turns the flux that leaves into the area times the flux that returns.
    pub reflection: Option<usize>,
}

#[derive(Clone, Copy, Default)]
pub(super) struct Cell {
    pub index: [usize; AXES],
    pub low: [f64; AXES],
    pub high: [f64; AXES],
    pub volume: f64,
    /// Of each of its two sides across an axis.
    pub areas: [f64; AXES],
    pub sides: [Side; SIDES],
    /// `[axis of transport][axis of slope]`: w. And κ for each slope.
    pub weights: [[f64; AXES]; AXES],
    pub damping: [f64; AXES],
}

impl Cell {
    pub fn wavefront(&self) -> usize {
        self.index.iter().sum()
    }
}

/// Cells come wavefront after wavefront, so that no two of a wavefront are neighbours.
pub(super) struct Level {
    pub shape: Shape,
    pub cells: Vec<Cell>,
    pub matrices: Vec<f32>,
    /// In 64 bits, or walls would leak.
    reflections: Vec<Matrix>,
    /// For each side of the block, the cells that have a remote neighbour there.
    pub borders: [Vec<usize>; SIDES],
    /// Whether other blocks hold the rest of the mesh.
    pub is_split: bool,
    halo: Faces,
}

/// The order of these cells in a level, and the place of each.
pub(super) fn by_wavefronts(count: usize, index: impl Fn(usize) -> [usize; AXES]) -> Result<[Vec<usize>; 2]> {
    let (mut order, mut places) = (collected(0..count)?, filled(count, 0)?);
    order.sort_unstable_by_key(|&cell| (index(cell).iter().sum::<usize>(), index(cell)));
    order.iter().enumerate().for_each(|(place, &cell)| places[cell] = place);
    Ok([order, places])
}

impl Level {
    /// Without reflections, and with matrices that are zero. It numbers the remote neighbours.
    pub fn new(shape: Shape, mut cells: Vec<Cell>, is_split: bool) -> Result<Self> {
        let mut borders: [Vec<usize>; SIDES] = Default::default();
        for (side, border) in borders.iter_mut().enumerate() {
            let is_remote = |cell: &usize| matches!(cells[*cell].sides[side].neighbour, Neighbour::Remote(_));
            *border = (0..cells.len()).filter(is_remote).collect();
            border.sort_unstable_by_key(|&cell| cells[cell].index);
            for (number, &cell) in border.iter().enumerate() {
                cells[cell].sides[side].neighbour = Neighbour::Remote(number);
            }
        }
        Ok(Self {
            shape,
            matrices: filled(cells.len() * shape.cell_size(), 0.0)?,
            reflections: Vec::new(),
            halo: border_buffers(shape, &borders, shape.axes * shape.moments)?,
            cells,
            borders,
            is_split,
        })
    }

    pub fn wavefronts(&self) -> Vec<Range<usize>> {
        let (fronts, mut end) = (self.cells.chunk_by(|a, b| a.wavefront() == b.wavefront()), 0);
        let next = |front: &[Cell]| {
            end += front.len();
            end - front.len()..end
        };
        fronts.map(next).collect()
    }

    pub fn vector(&self) -> Result<Vec<Row>> {
        filled(self.cells.len() * self.shape.modes(), ZERO)
    }

    /// Adds to the reflection of a side.
    pub fn add_reflection(&mut self, cell: usize, side: usize, weight: f64, matrix: &Matrix) -> Result<()> {
        let count = self.reflections.len();
        let number = *self.cells[cell].sides[side].reflection.get_or_insert(count);
        if number == count {
            reserve(&mut self.reflections, (count + 1).next_power_of_two())?;
            self.reflections.push([ZERO; WIDTH]);
        }
        self.reflections[number].iter_mut().zip(matrix).for_each(|(sum, column)| add(sum, weight, column));
        Ok(())
    }

    #[inline(always)]
    pub fn reflection(&self, side: &Side) -> Option<&Matrix> {
        side.reflection.map(|number| &self.reflections[number])
    }

    /// Matrix number `k` of a cell, times `x`.
    #[inline(always)]
    pub fn times(&self, cell: usize, k: usize, x: &Row) -> Row {
        self.shape.product(&self.matrices[cell * self.shape.cell_size() + k * self.shape.matrix_size()..], x)
    }

    /// The flux that leaves a cell with the modes `x` by one side.
    #[inline(always)]
    pub fn outflow(&self, cell: usize, normal: Normal, x: &[Row]) -> Face {
        let (mut trace, mut flux) = (x[0], [ZERO; AXES]);
        add(&mut trace, normal.sign(), &x[1 + normal.axis]);
        for k in 0..self.shape.axes {
            flux[k] =
                self.times(cell, normal.side(), if k == 0 { &trace } else { &x[along_face(normal.axis, k)] });
        }
        flux
    }

    /// Adds what enters by a side, times `area`, to the right-hand side of a cell.
    #[inline(always)]
    pub fn admit(&self, cell: usize, normal: Normal, area: f64, inflow: &Face, out: &mut [Row]) {
        let (own, axis) = (&self.cells[cell], normal.axis);
        let rate = area / own.volume;
        add(&mut out[0], rate, &inflow[0]);
        add(&mut out[1 + axis], 3.0 * normal.sign() * rate, &inflow[0]);
        for k in 1..self.shape.axes {
            let mode = along_face(axis, k);
            add(&mut out[mode], rate * own.weights[axis][mode - 1], &inflow[k]);
        }
    }

    /// Adds what a cell receives from those of its neighbours for which `modes` has any.
    #[inline(never)]
    pub fn receive<'a>(&self, cell: usize, modes: &dyn Fn(usize) -> Option<&'a [Row]>, out: &mut [Row]) {
        widen!(self.shape.isa, {
            for normal in self.shape.normals() {
                let side = &self.cells[cell].sides[normal.side()];
                if let Neighbour::Cell(other) = side.neighbour
                    && let Some(x) = modes(other)
                {
                    self.admit(cell, normal, side.open, &self.outflow(other, normal.opposite(), x), out);
                }
            }
        })
    }

    /// Subtracts the cell's own terms: its outflow, its collisions, and what its boundaries return.
    #[inline(never)]
    pub fn subtract_own(&self, cell: usize, x: &[Row], out: &mut [Row]) {
        let (own, axes) = (&self.cells[cell], self.shape.axes);
        widen!(self.shape.isa, {
            for mode in 0..=axes {
                add(&mut out[mode], -1.0, &self.times(cell, 2 * axes, &x[mode]));
                if mode > 0 && own.damping[mode - 1] > 0.0 {
                    add(&mut out[mode], -own.damping[mode - 1], &self.times(cell, 2 * axes + 1, &x[mode]));
                }
            }
            for normal in self.shape.normals() {
                let (axis, sign, mut flux) = (normal.axis, normal.sign(), [ZERO; AXES]);
                for k in 0..axes {
                    flux[k] =
                        self.times(cell, normal.side(), &x[if k == 0 { 0 } else { along_face(axis, k) }]);
                }
                let (rise, area) = (self.times(cell, normal.side(), &x[1 + axis]), own.areas[axis]);
                let behind = own.sides[normal.opposite().side()].zero_gradient;
                self.admit(cell, normal.opposite(), behind - area, &flux, out);
                add(&mut out[0], -sign * area / own.volume, &rise);
                add(&mut out[1 + axis], -3.0 * area / own.volume, &rise);
                if let Some(reflection) = self.reflection(&own.sides[normal.side()]) {
                    add(&mut flux[0], sign, &rise);
                    for k in 0..axes {
                        flux[k] = apply(reflection, &flux[k]);
                    }
                    self.admit(cell, normal, 1.0, &flux, out);
                }
            }
        })
    }

    /// `out −= A x`, within this block.
    fn subtract_inside(&self, threads: Threads, x: &[Row], out: &mut [Row]) {
        let modes = self.shape.modes();
        for_each_chunk!(threads, (out, CELLS_A_TASK * modes), |chunk, out| {
            for (cell, out) in (chunk * CELLS_A_TASK..).zip(out.chunks_exact_mut(modes)) {
                self.subtract_own(cell, &x[cell * modes..], out);
                self.receive(cell, &|other| Some(&x[other * modes..]), out);
            }
        });
    }

    /// `out −= A x`.
    pub async fn subtract(
        &mut self,
        link: &Link,
        threads: Threads,
        x: &[Row],
        out: &mut [Row],
    ) -> Result<()> {
        self.subtract_inside(threads, x, out);
        if !self.is_split {
            return Ok(());
        }
        let (shape, mut halo) = (self.shape, std::mem::take(&mut self.halo));
        let (modes, face_size) = (shape.modes(), shape.axes * shape.moments);
        for normal in shape.normals() {
            for (&cell, sent) in self.borders[normal.side()]
                .iter()
                .zip(halo.outgoing(normal.side()).chunks_exact_mut(face_size))
            {
                for (sent, flux) in
                    sent.chunks_exact_mut(shape.moments).zip(self.outflow(cell, normal, &x[cell * modes..]))
                {
                    sent.copy_from_slice(&flux[..shape.moments]);
                }
            }
        }
        link.exchange(&mut halo).await?;
        for normal in shape.normals() {
            for (&cell, received) in
                self.borders[normal.side()].iter().zip(halo.incoming(normal.side()).chunks_exact(face_size))
            {
                let mut inflow = [ZERO; AXES];
                for (flux, received) in inflow.iter_mut().zip(received.chunks_exact(shape.moments)) {
                    flux[..shape.moments].copy_from_slice(received);
                }
                self.admit(
                    cell,
                    normal,
                    self.cells[cell].sides[normal.side()].open,
                    &inflow,
                    &mut out[cell * modes..],
                );
            }
        }
        self.halo = halo;
        Ok(())
    }
}

/// For so many numbers on each face that has a remote neighbour.
pub(super) fn border_buffers(shape: Shape, borders: &[Vec<usize>; SIDES], numbers: usize) -> Result<Faces> {
    let connection =
        |border: &[usize]| if border.is_empty() { Connection::None } else { Connection::Neighbour };
    Faces::new(borders[..2 * shape.axes].iter().map(|border| (connection(border), numbers * border.len())))
}
