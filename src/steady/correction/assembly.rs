//! The finest level, from the gas and the boundaries at one iterate.

use super::level::{CELLS_A_TASK, Cell, Level, Neighbour, Shape, Side};
use crate::fluid::{AXES, Equilibrium};
use crate::geometry::{Block, BoundaryFace};
use crate::problem::law::Ghost;
use crate::problem::mesh::Normal;
use crate::runtime::error::Result;
use crate::runtime::link::Connection;
use crate::runtime::memory::collected;
use crate::runtime::threads::for_each_chunk;
use crate::steady::basis::{Crossing, Matrix, WIDTH, ZERO, add, apply};
use crate::steady::cells::Cells;
use crate::steady::emission::Response;
use crate::steady::problem::Problem;

/// The rate ν′ − ν, in thermal crossings of the domain. It keeps free-molecular flow well posed.
const RATE_FLOOR: f64 = 4.0;

/// What the operator is built from.
#[derive(Clone, Copy)]
pub(in crate::steady) struct Linearisation<'a> {
    pub problem: &'a Problem,
    pub cells: &'a Cells,
    /// `[patch][face]`.
    pub responses: &'a [Vec<Option<Response>>],
    /// The Courant number of pseudo-time.
    pub courant: f64,
}

impl Linearisation<'_> {
    /// `order` has the block's cell at each place, and `places` is its inverse.
    pub(super) fn assemble(self, shape: Shape, [order, places]: &[Vec<usize>; 2]) -> Result<Level> {
        let (context, block) = (&self.problem.context, self.problem.block());
        let cells = collected(order.iter().map(|&cell| self.geometry(cell, places)))?;
        let mut level = Level::new(shape, cells, block.link.distributed)?;
        for_each_chunk!(
            context.threads,
            (level.matrices, CELLS_A_TASK * shape.cell_size()),
            |chunk, matrices| {
                for (&cell, out) in
                    order[chunk * CELLS_A_TASK..].iter().zip(matrices.chunks_exact_mut(shape.cell_size()))
                {
                    self.write_matrices(shape, cell, out);
                }
            }
        );
        for face in block.physical_faces() {
            if let Some(reflection) = self.reflection(face) {
                let area = level.cells[places[face.cell]].areas[face.normal.axis];
                level.add_reflection(places[face.cell], face.normal.side(), area, &reflection)?;
            }
        }
        Ok(level)
    }

    fn geometry(self, cell: usize, places: &[usize]) -> Cell {
        let (block, index) = (self.problem.block(), self.problem.block().mesh.indices(cell));
        let edge = |a: usize, end: usize| match a < block.dimensions {
            true => block.mesh.edges(a)[index[a] + end] / self.problem.units.length,
            false => end as f64,
        };
        let (widths, own) = (self.problem.widths(cell), &self.cells.coefficients[cell]);
        let volume: f64 = widths.iter().product();
        let mut sides: [Side; 2 * AXES] = Default::default();
        for (number, side) in sides[..2 * block.dimensions].iter_mut().enumerate() {
            let normal = Normal { axis: number / 2, end: number % 2 };
            *side = side_of(block, cell, normal, volume / widths[normal.axis], places);
        }
        Cell {
            index,
            low: std::array::from_fn(|a| edge(a, 0)),
            high: std::array::from_fn(|a| edge(a, 1)),
            volume,
            areas: widths.map(|width| volume / width),
            sides,
            weights: own.weights.map(|weight| [weight; AXES]),
            damping: [own.damping; AXES],
        }
    }

    fn write_matrices(self, shape: Shape, cell: usize, out: &mut [f32]) {
        let (basis, gas) = (&self.problem.basis, &self.cells.gases[cell]);
        let of = |crossing| basis.on_unknowns(gas, &basis.products(gas, crossing));
        let moments = of(None);
        let fluxes = shape.normals().map(|normal| of(Some(Crossing(normal, 1))));
        let matrices = fluxes.chain([self.collisions(cell, gas, &moments), moments]);
        matrices
            .zip(out.chunks_exact_mut(shape.matrix_size()))
            .for_each(|(matrix, out)| shape.store(&matrix, out));
    }

    /// With pseudo-time and the force: σ + ν′ (1 − G′) + a·∂/∂v.
    fn collisions(self, cell: usize, gas: &Equilibrium, moments: &Matrix) -> Matrix {
        let (problem, mut matrix) = (self.problem, [ZERO; WIDTH]);
        let rate = self.cells.coefficients[cell].rate + RATE_FLOOR * gas.theta.sqrt() / problem.mean_length;
        let smallest = problem.block().smallest_width(cell) / problem.units.length;
        let inertia = (gas.speed() + gas.theta.sqrt()) / (smallest * self.courant);
        for (k, column) in matrix[..problem.basis.count].iter_mut().enumerate() {
            add(column, inertia + rate * (1.0 - problem.basis.shares[k]), &moments[k]);
            for (acceleration, derivative) in problem.mean_force(cell) {
                add(column, -acceleration, &apply(derivative, &moments[k]));
            }
        }
        matrix
    }

    /// From the flux that leaves by a face to that which returns.
    fn reflection(self, face: &BoundaryFace) -> Option<Matrix> {
        let (specular, response) = (face.law.specular_fraction(), self.responses[face.patch][face.number]);
        (specular > 0.0 || response.is_some()).then(|| {
            let (parities, mut matrix) = (self.problem.basis.parities(face.normal.axis), [ZERO; WIDTH]);
            for (k, column) in matrix.iter_mut().enumerate() {
                column[k] = specular * parities[k];
                response.inspect(|response| add(column, response.gain[k], &response.emitted));
            }
            matrix
        })
    }
}

fn side_of(block: &Block, cell: usize, normal: Normal, area: f64, places: &[usize]) -> Side {
    let (along, last) = (block.mesh.indices(cell)[normal.axis], block.cells[normal.axis] - 1);
    let open = |neighbour| Side { neighbour, open: area, ..Side::default() };
    if along != normal.end * last {
        return open(Neighbour::Cell(places[block.inward(normal.opposite(), cell, 1)]));
    }
    let law = block.side(normal).faces[block.number_on_side(normal.axis, cell)].law;
    match law.connection() {
        Connection::Periodic => open(Neighbour::Cell(places[block.inward(normal, cell, last)])),
        Connection::Neighbour => open(Neighbour::Remote(0)),
        Connection::None => Side {
            zero_gradient: if law.ghost() == Ghost::ZeroGradient { area } else { 0.0 },
            ..Side::default()
        },
    }
}
