//! A view of a host's arrays, in any layout.

use ndarray::{ArrayView, ArrayViewMut, ArrayViewMut4, Axis, Zip};

use crate::fluid::{PLANAR, State};
use crate::problem::mesh::Mesh;
use crate::problem::state::Conserved;
use crate::runtime::error::{Result, fail, require};

/// The order of axes in a copy. Its inner loop then runs along x, which is long.
const X_LAST: [usize; 4] = [0, 2, 3, 1];

/// The conserved variables of a host, or their fluxes, without ghost cells.
///
/// Each array has the shape [`Mesh::shape`] (or [`Mesh::face_shape`]) and any strides.
pub struct StateView<'a> {
    /// In the order of [`Conserved`].
    variables: [Option<ArrayViewMut4<'a, f64>>; PLANAR],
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
        let [density, x, y, energy] = &self.variables;
        for (k, array) in [density, x, y, &self.momentum_z, energy].into_iter().enumerate() {
            if let Some(found) = array.as_ref().map(|array| array.shape()) {
                require!(
                    found == shape || (found.contains(&0) && shape.contains(&0)),
                    Input,
                    "the {} of {what} has the shape {found:?}, not {shape:?}",
                    <State>::name(k)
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

    /// The array of variable `k` of a state with `N`. A z momentum is not resolved, and has none.
    fn slot<const N: usize>(k: usize) -> Option<usize> {
        if k == N - 1 { Some(PLANAR - 1) } else { Some(k).filter(|&k| k < PLANAR - 1) }
    }

    /// Copies the view, whose shape has been checked, into packed states.
    pub(crate) fn read<const N: usize>(&self, states: &mut [State<N>]) {
        for k in 0..N {
            match Self::slot::<N>(k).and_then(|slot| self.variables[slot].as_ref()) {
                Some(array) => {
                    let packed = ArrayViewMut::from_shape(
                        with_variables::<N>(array),
                        bytemuck::cast_slice_mut(states),
                    );
                    let packed = packed.expect("the shape has been checked").index_axis_move(Axis(4), k);
                    Zip::from(packed.permuted_axes(X_LAST))
                        .and(array.view().permuted_axes(X_LAST))
                        .for_each(|to, from| *to = *from);
                }
                None => states.iter_mut().for_each(|state| state[k] = 0.0),
            }
        }
    }

    /// Copies packed states into the view, whose shape has been checked.
    pub(crate) fn write<const N: usize>(&mut self, states: &[State<N>]) {
        self.momentum_z.iter_mut().for_each(|momentum| momentum.fill(0.0));
        for k in 0..N {
            let Some(array) = Self::slot::<N>(k).and_then(|slot| self.variables[slot].as_mut()) else {
                continue;
            };
            let packed = ArrayView::from_shape(with_variables::<N>(array), bytemuck::cast_slice(states));
            let packed = packed.expect("the shape has been checked").index_axis_move(Axis(4), k);
            Zip::from(array.view_mut().permuted_axes(X_LAST))
                .and(packed.permuted_axes(X_LAST))
                .for_each(|to, from| *to = *from);
        }
    }
}

fn with_variables<const N: usize>(array: &ArrayViewMut4<f64>) -> [usize; 5] {
    let (ny, nx, py, px) = array.dim();
    [ny, nx, py, px, N]
}
