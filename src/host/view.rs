//! A view of a host's arrays, in any layout.

use ndarray::{ArrayViewMut, ArrayViewMut4, Axis, s};

use crate::error::{Result, fail, require};
use crate::mesh::Mesh;
use crate::state::Conserved;

const NAMES: [&str; 4] = ["density", "x momentum", "y momentum", "energy"];

/// The conserved variables of a host, or their fluxes, without ghost cells.
///
/// Each array has the shape [`Mesh::shape`] (or [`Mesh::face_shape`]) and any strides.
pub struct StateView<'a> {
    /// In the order of [`Conserved`].
    variables: [Option<ArrayViewMut4<'a, f64>>; 4],
    momentum_z: Option<ArrayViewMut4<'a, f64>>,
}

impl<'a> StateView<'a> {
    /// A momentum that the host does not carry is `None`. One that the solver does not resolve must be zero.
    pub fn new(
        density: ArrayViewMut4<'a, f64>,
        momentum: [Option<ArrayViewMut4<'a, f64>>; 3],
        energy: ArrayViewMut4<'a, f64>,
    ) -> Self {
        let [x, y, momentum_z] = momentum;
        Self { variables: [Some(density), x, y, Some(energy)], momentum_z }
    }

    /// A view of states that lie one after another in the order of `shape`.
    pub fn packed(states: &'a mut [Conserved], shape: [usize; 4]) -> Result<Self> {
        let count = states.len();
        let [ny, nx, py, px] = shape;
        let whole = ArrayViewMut::from_shape((ny, nx, py, px, 4), bytemuck::cast_slice_mut(states));
        let (Ok(whole), true) = (whole, count == ny * nx * py * px) else {
            fail!(Input, "{count} states do not make the shape {shape:?}");
        };
        let (density, rest) = whole.split_at(Axis(4), 1);
        let (x, rest) = rest.split_at(Axis(4), 1);
        let (y, energy) = rest.split_at(Axis(4), 1);
        let variables = [density, x, y, energy].map(|one| Some(one.index_axis_move(Axis(4), 0)));
        Ok(Self { variables, momentum_z: None })
    }

    pub(crate) fn has_momentum_y(&self) -> bool {
        self.variables[2].is_some()
    }

    pub(crate) fn has_momentum_z(&self) -> bool {
        self.momentum_z.is_some()
    }

    pub(crate) fn check_shape(&self, shape: [usize; 4], what: &str) -> Result<()> {
        require!(self.variables[1].is_some(), Input, "the view of {what} has no x momentum");
        for (name, array) in NAMES.iter().zip(&self.variables).chain([(&"z momentum", &self.momentum_z)]) {
            if let Some(found) = array.as_ref().map(|array| array.shape()) {
                require!(
                    found == shape || (found.contains(&0) && shape.contains(&0)),
                    Input,
                    "the {name} of {what} has the shape {found:?}, not {shape:?}"
                );
            }
        }
        Ok(())
    }

    pub(crate) fn check_no_momentum_z(&self, mesh: &Mesh) -> Result<()> {
        let Some(array) =
            self.momentum_z.as_ref().filter(|array| array.fold(false, |any, m| any | (*m != 0.0)))
        else {
            return Ok(());
        };
        for ((j, i, _, _), value) in array.indexed_iter() {
            let cell = j * mesh.cells()[0] + i;
            require!(
                *value == 0.0,
                State,
                "{}: the z momentum is {value:e}, but it is not resolved and must be 0",
                mesh.describe_cell(cell)
            );
        }
        Ok(())
    }

    /// Copies the view, whose shape has been checked, into packed states.
    pub(crate) fn read(&self, states: &mut [Conserved]) {
        for (k, array) in self.variables.iter().enumerate() {
            let Some(array) = array else {
                states.iter_mut().for_each(|state| state[k] = 0.0);
                continue;
            };
            for_each_row(array.dim(), |(j, b, a), first, step| {
                let row = array.slice(s![j, .., b, a]);
                for i in 0..row.len() {
                    states[first + i * step][k] = row[i];
                }
            });
        }
    }

    /// Copies packed states into the view, whose shape has been checked.
    pub(crate) fn write(&mut self, states: &[Conserved]) {
        self.momentum_z.iter_mut().for_each(|momentum| momentum.fill(0.0));
        for (k, array) in self.variables.iter_mut().enumerate() {
            let Some(array) = array else { continue };
            for_each_row(array.dim(), |(j, b, a), first, step| {
                let mut row = array.slice_mut(s![j, .., b, a]);
                for i in 0..row.len() {
                    row[i] = states[first + i * step][k];
                }
            });
        }
    }
}

/// Visits the lines along x, the long axis, with the packed index of each one's start and its step.
fn for_each_row(
    (ny, nx, py, px): (usize, usize, usize, usize),
    mut visit: impl FnMut((usize, usize, usize), usize, usize),
) {
    for j in 0..ny {
        for point in 0..py * px {
            visit((j, point / px, point % px), j * nx * py * px + point, py * px);
        }
    }
}
