//! Checks that views name distinct doubles, by arithmetic on their addresses alone.

use super::types::rarefy_view;
use crate::runtime::error::{Result, fail, require};

pub(super) const VARIABLES: [&str; 5] = ["density", "momentum[0]", "energy", "momentum[1]", "momentum[2]"];
/// How many of those a view must have.
const REQUIRED: usize = 3;
pub(super) const MOMENTUM_Y: usize = 3;
pub(super) const MOMENTUM_Z: usize = 4;
/// In doubles. More than any address space, and little enough that sums of offsets cannot overflow.
const MAX_SPAN: usize = isize::MAX as usize / 64;

/// The extents of a host's arrays, as the mesh gives them.
#[derive(Clone, Copy)]
pub(super) struct Shape {
    pub extents: [usize; 4],
    pub is_3d: bool,
}

impl Shape {
    pub fn is_empty(self) -> bool {
        self.extents.contains(&0)
    }

    /// The stride that a view gives along each extent, and the field that holds it.
    fn strides(self, view: &rarefy_view) -> [(i64, &'static str); 4] {
        let cell = |axis: usize| {
            (view.cell_stride[axis], ["cell_stride[0]", "cell_stride[1]", "cell_stride[2]"][axis])
        };
        let point = |axis: usize| (view.point_stride[axis], ["point_stride[0]", "point_stride[1]"][axis]);
        if self.is_3d {
            [cell(2), cell(1), cell(0), point(0)]
        } else {
            [cell(1), cell(0), point(1), point(0)]
        }
    }
}

/// Where the elements of each variable lie, in doubles from its pointer.
#[derive(Debug)]
pub(super) struct Layout {
    /// In the order of [`VARIABLES`].
    pub pointers: [*mut f64; 5],
    pub shape: [usize; 4],
    /// In the order of the shape; zero along an axis of one element.
    pub strides: [isize; 4],
    /// The offset of the element with the lowest address.
    pub lowest: isize,
    /// The distance from that element to the one with the highest.
    span: usize,
}

impl Layout {
    /// `shape` has at least one element. The y and the z momentum may be one array.
    pub fn of(view: &rarefy_view, shape: Shape, name: &str) -> Result<Self> {
        let (given, shape) = (shape.strides(view), shape.extents);
        let [x, y, z] = view.momentum;
        let pointers = [view.density, x, view.energy, y, z];
        let mut layout = Self { pointers, shape, strides: [0; 4], lowest: 0, span: 0 };
        let mut order = [0, 1, 2, 3];
        order.sort_unstable_by_key(|&axis| given[axis].0.unsigned_abs());
        for axis in order.into_iter().filter(|&axis| shape[axis] > 1) {
            let ((stride, field), last) = (given[axis], shape[axis] - 1);
            let step = usize::try_from(stride.unsigned_abs()).unwrap_or(usize::MAX);
            require!(step > layout.span, Input, "{name}: {field} is {stride}, so its values overlap");
            require!(
                step.saturating_mul(last) <= MAX_SPAN,
                Input,
                "{name}: {field} is {stride}, beyond any memory"
            );
            layout.strides[axis] = stride as isize;
            layout.lowest += (stride as isize * last as isize).min(0);
            layout.span += step * last;
        }

        for (k, (pointer, variable)) in pointers.iter().zip(VARIABLES).enumerate() {
            require!(!pointer.is_null() || k >= REQUIRED, Input, "{name}: {variable} is a null pointer");
            require!(pointer.is_aligned(), Input, "{name}: {variable} is not aligned for doubles");
        }
        if let Some([one, other]) = layout.overlap(&layout, |one, _| one != MOMENTUM_Y || y != z) {
            fail!(
                Input,
                "{name}: {} and {} overlap; strides count doubles",
                VARIABLES[one],
                VARIABLES[other]
            );
        }
        Ok(layout)
    }

    /// A variable of this view and one of the other that share a double, among the pairs that `matters` picks.
    /// Within one view, a variable is not compared with itself.
    pub fn overlap(&self, other: &Self, matters: impl Fn(usize, usize) -> bool) -> Option<[usize; 2]> {
        let mut sums = None;
        for (one, start) in self.starts() {
            for (another, other_start) in other.starts() {
                // start + Σ s i = other_start + Σ t j. With j counted from its far end, all terms are positive.
                let distance = usize::try_from(other_start + other.span as isize - start);
                if let Ok(distance) = distance
                    && distance <= self.span + other.span
                    && (one < another || !std::ptr::eq(self, other))
                    && sums.get_or_insert_with(|| Sums::new([self, other])).contains(distance)
                    && matters(one, another)
                {
                    return Some([one, another]);
                }
            }
        }
        None
    }

    /// Each variable that is there, with the lowest address of its elements, in doubles.
    fn starts(&self) -> impl Iterator<Item = (usize, isize)> {
        let given = self.pointers.into_iter().enumerate().filter(|(_, pointer)| !pointer.is_null());
        given.map(|(k, pointer)| (k, (pointer.addr() / size_of::<f64>()) as isize + self.lowest))
    }
}

/// All Σ step × index over the axes of two arrays, as terms of rising step.
struct Sums {
    terms: [Term; 8],
    count: usize,
}

#[derive(Clone, Copy, Default)]
struct Term {
    step: usize,
    /// The largest index.
    last: usize,
    /// The largest sum, and the greatest common divisor of the steps, over this term and those before it.
    span: usize,
    divisor: usize,
}

impl Sums {
    fn new(layouts: [&Layout; 2]) -> Self {
        let mut axes: [(usize, usize); 8] = std::array::from_fn(|k| {
            let (layout, axis) = (layouts[k / 4], k % 4);
            (layout.strides[axis].unsigned_abs(), layout.shape[axis] - 1)
        });
        axes.sort_unstable();
        let (mut sums, mut inner) = (Self { terms: Default::default(), count: 0 }, Term::default());
        // Axes of one step make one term, so that interleaved arrays take a few trials and no search.
        for alike in axes.chunk_by(|a, b| a.0 == b.0).filter(|alike| alike[0].0 > 0) {
            let (step, last) = (alike[0].0, alike.iter().map(|axis| axis.1).sum());
            inner = Term { step, last, span: inner.span + step * last, divisor: gcd(step, inner.divisor) };
            sums.terms[sums.count] = inner;
            sums.count += 1;
        }
        sums
    }

    fn contains(&self, sum: usize) -> bool {
        reaches(&self.terms[..self.count], sum)
    }
}

fn reaches(terms: &[Term], sum: usize) -> bool {
    let Some((outer, inner)) = terms.split_last() else { return sum == 0 };
    if !sum.is_multiple_of(outer.divisor) {
        return false;
    }
    let least = sum.saturating_sub(inner.last().map_or(0, |term| term.span)).div_ceil(outer.step);
    (least..=outer.last.min(sum / outer.step)).any(|index| reaches(inner, sum - index * outer.step))
}

fn gcd(a: usize, b: usize) -> usize {
    if b == 0 { a } else { gcd(b, a % b) }
}

#[cfg(test)]
mod tests {
    use std::collections::HashSet;

    use proptest::prelude::*;
    use proptest::strategy::ValueTree;
    use proptest::test_runner::TestRunner;

    use super::*;

    /// A layout of one variable, and the addresses of its elements.
    fn array((start, axes): (isize, [(usize, isize); 4])) -> (Layout, HashSet<isize>) {
        let (start, shape) = (10_000 + start, axes.map(|axis| axis.0));
        let strides = axes.map(|(count, stride)| if count > 1 { stride } else { 0 });
        let mut places = HashSet::from([start]);
        for (count, stride) in axes {
            places = places
                .iter()
                .flat_map(|place| (0..count as isize).map(move |i| place + i * stride))
                .collect();
        }
        let (low, high) = (*places.iter().min().unwrap(), *places.iter().max().unwrap());
        let mut pointers = [std::ptr::null_mut(); 5];
        pointers[0] = std::ptr::without_provenance_mut(8 * start as usize);
        (Layout { pointers, shape, strides, lowest: low - start, span: (high - low) as usize }, places)
    }

    #[test]
    fn arrays_overlap_exactly_where_their_lists_of_addresses_do() {
        let any_array = || (-40..40isize, prop::array::uniform4((1..4usize, -30..30isize))).prop_map(array);
        let (mut runner, mut seen) = (TestRunner::deterministic(), [0; 2]);
        for _ in 0..5000 {
            let [(one, ones), (other, others)] =
                [0, 1].map(|_| any_array().new_tree(&mut runner).unwrap().current());
            let overlaps = one.overlap(&other, |_, _| true).is_some();
            assert_eq!(overlaps, !ones.is_disjoint(&others), "{ones:?} and {others:?}");
            seen[usize::from(overlaps)] += 1;
        }
        assert!(seen.iter().all(|&count| count > 1000), "{seen:?}");
    }
}
