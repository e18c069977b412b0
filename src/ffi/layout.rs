//! Checks that a view names distinct doubles, by arithmetic on its addresses alone.

use super::types::rarefy_view;
use crate::error::{Result, fail, require};

const VARIABLES: [&str; 5] = ["density", "momentum[0]", "energy", "momentum[1]", "momentum[2]"];
/// How many of those a view must have.
const REQUIRED: usize = 3;
const STRIDES: [&str; 4] = ["cell_stride[1]", "cell_stride[0]", "point_stride[1]", "point_stride[0]"];
/// In doubles. More than any address space, and little enough that sums of offsets cannot overflow.
const MAX_SPAN: usize = isize::MAX as usize / 64;

/// Where the elements of each variable lie, in doubles from its pointer.
pub(super) struct Layout {
    /// In the order of the shape; zero along an axis of one element.
    pub strides: [isize; 4],
    /// The offset of the element with the lowest address.
    pub lowest: isize,
}

impl Layout {
    /// `shape` has at least one element.
    pub fn of(view: &rarefy_view, shape: [usize; 4], name: &str) -> Result<Self> {
        let given = [view.cell_stride[1], view.cell_stride[0], view.point_stride[1], view.point_stride[0]];
        let mut layout = Self { strides: [0; 4], lowest: 0 };
        let mut nest = [Level::default(); 4];
        let mut order = [0, 1, 2, 3];
        order.sort_unstable_by_key(|&axis| given[axis].unsigned_abs());
        let (mut depth, mut span) = (0, 0);
        for axis in order.into_iter().filter(|&axis| shape[axis] > 1) {
            let (field, stride, last) = (STRIDES[axis], given[axis], shape[axis] - 1);
            let step = usize::try_from(stride.unsigned_abs()).unwrap_or(usize::MAX);
            require!(step > span, Input, "{name}: {field} is {stride}, so its values overlap");
            require!(
                step.saturating_mul(last) <= MAX_SPAN,
                Input,
                "{name}: {field} is {stride}, beyond any memory"
            );
            layout.strides[axis] = stride as isize;
            layout.lowest += (stride as isize * last as isize).min(0);
            span += step * last;
            nest[depth] = Level { step, last, span };
            depth += 1;
        }

        let [x, y, z] = view.momentum;
        let pointers = [view.density, x, view.energy, y, z];
        for (k, (pointer, variable)) in pointers.iter().zip(VARIABLES).enumerate() {
            if pointer.is_null() {
                require!(k >= REQUIRED, Input, "{name}: {variable} is a null pointer");
                continue;
            }
            require!(pointer.is_aligned(), Input, "{name}: {variable} is not aligned for doubles");
            for (other, other_variable) in pointers[..k].iter().zip(VARIABLES) {
                let distance = pointer.addr().abs_diff(other.addr()) / size_of::<f64>();
                if !other.is_null() && reaches(&nest[..depth], distance) {
                    fail!(Input, "{name}: {other_variable} and {variable} overlap; strides count doubles");
                }
            }
        }
        Ok(layout)
    }
}

/// One axis of an array whose axes are sorted by stride.
#[derive(Clone, Copy, Default)]
struct Level {
    step: usize,
    last: usize,
    /// The distance from the first element to the last, over this axis and those inside it.
    span: usize,
}

/// Whether two elements of the array lie `distance` apart.
fn reaches(nest: &[Level], distance: usize) -> bool {
    let Some((outer, inner)) = nest.split_last() else { return distance == 0 };
    if distance > outer.span {
        return false;
    }
    // The inner axes span less than one step, so only the two nearest multiples can serve.
    let (steps, rest) = (distance / outer.step, distance % outer.step);
    reaches(inner, rest) || (steps < outer.last && reaches(inner, outer.step - rest))
}
