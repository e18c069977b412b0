//! The velocities of a group as one list without padding between its rows, for linear cells.
//!
//! Entry `r × columns + i` has row `r` and the vx of column `i`. A value on the list is f times its quadrature weight,
//! and velocities are in a power of two near the fastest, so that 32 bits serve in any units.

use std::ops::Range;

use crate::fluid::AXES;
use crate::runtime::error::Result;
use crate::runtime::memory::{array_of, filled};
use crate::runtime::simd::{Pack, Register};

/// The most velocities in a list. Shorter ones would fit the first-level cache, but lose more to the start of each loop.
pub(super) const MAX_VELOCITIES: usize = 264;
pub(crate) const MAX_PACKS: usize = MAX_VELOCITIES / 8;

/// How the numbers of a list are stored.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Format {
    pub is_single: bool,
}

impl Format {
    pub const DOUBLE: Self = Self { is_single: false };

    #[inline(always)]
    pub fn per_pack(self) -> usize {
        if self.is_single { 16 } else { 8 }
    }

    /// The spacing of the numbers at 1.
    pub fn epsilon(self) -> f64 {
        if self.is_single { f32::EPSILON.into() } else { f64::EPSILON }
    }

    #[inline(always)]
    pub fn get(self, packs: &[Pack], number: usize) -> f64 {
        match self.is_single {
            true => bytemuck::cast_slice::<_, f32>(packs)[number].into(),
            false => bytemuck::cast_slice(packs)[number],
        }
    }

    #[inline(always)]
    pub fn set(self, packs: &mut [Pack], number: usize, value: f64) {
        match self.is_single {
            true => bytemuck::cast_slice_mut(packs)[number] = value as f32,
            false => bytemuck::cast_slice_mut(packs)[number] = value,
        }
    }
}

#[derive(Clone, Debug, Default)]
pub(crate) struct List {
    /// The slots of the x axis.
    pub columns: Range<usize>,
    /// Each component, and v². All are zero after the last entry.
    pub velocity: [Vec<Pack>; AXES],
    pub square: Vec<Pack>,
    /// The lowest and the highest of each component, in the units of the grid.
    pub bounds: [[f64; 2]; AXES],
}

impl List {
    pub(super) fn new(
        format: Format,
        columns: Range<usize>,
        (length, unit): (usize, f64),
        velocities: impl Iterator<Item = [f64; AXES]>,
    ) -> Result<Self> {
        let zeros = || filled(length, Pack::ZERO);
        let mut list = Self {
            columns,
            velocity: array_of(|_| zeros())?,
            square: zeros()?,
            bounds: [[f64::MAX, f64::MIN]; AXES],
        };
        for (entry, v) in velocities.enumerate() {
            list.bounds = std::array::from_fn(|a| [list.bounds[a][0].min(v[a]), list.bounds[a][1].max(v[a])]);
            let v = v.map(|v| v / unit);
            (0..AXES).for_each(|a| format.set(&mut list.velocity[a], entry, v[a]));
            format.set(&mut list.square, entry, v.iter().map(|v| v * v).sum());
        }
        Ok(list)
    }
}

/// The packs of a list outside which a cell holds no gas.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Span {
    start: u8,
    end: u8,
}

impl Span {
    pub const EMPTY: Self = Self { start: 0, end: 0 };

    #[inline(always)]
    pub fn new(packs: Range<usize>) -> Self {
        if packs.is_empty() { Self::EMPTY } else { Self { start: packs.start as u8, end: packs.end as u8 } }
    }

    /// The packs of a list between its first and its last value that is not zero.
    pub fn of_values(list: &[Pack]) -> Self {
        let holds = |pack: &Pack| bytemuck::bytes_of(pack).iter().any(|byte| *byte != 0);
        Self::new(
            list.iter().position(holds).unwrap_or(0)..list.iter().rposition(holds).map_or(0, |last| last + 1),
        )
    }

    #[inline(always)]
    pub fn packs(self) -> Range<usize> {
        self.start.into()..self.end.into()
    }

    #[inline(always)]
    pub fn is_empty(self) -> bool {
        self.end == 0
    }

    /// The least span that holds both.
    #[inline(always)]
    pub fn joined(self, other: Self) -> Self {
        match (self.is_empty(), other.is_empty()) {
            (true, _) => other,
            (_, true) => self,
            _ => Self { start: self.start.min(other.start), end: self.end.max(other.end) },
        }
    }

    /// Its registers in list number `k` of several that have `length` packs each.
    #[inline(always)]
    pub fn of<R: Register>(self, lists: &[Pack], k: usize, length: usize) -> &[R] {
        R::of(&lists[k * length + usize::from(self.start)..][..usize::from(self.end - self.start)])
    }

    /// The same, to be written while other lists are.
    #[inline(always)]
    pub fn shared<R: Register>(
        self,
        lists: &[std::cell::Cell<R>],
        k: usize,
        length: usize,
    ) -> &[std::cell::Cell<R>] {
        &lists[(k * length + usize::from(self.start)) * R::PER_PACK..][..self.registers::<R>()]
    }

    #[inline(always)]
    pub fn registers<R: Register>(self) -> usize {
        usize::from(self.end - self.start) * R::PER_PACK
    }

    /// Without the packs at both ends in which no value of `list` exceeds `negligible` in size.
    #[inline(always)]
    pub fn trimmed<R: Register>(self, list: &[Pack], negligible: R) -> Self {
        let Range { mut start, mut end } = self.packs();
        while start < end && !exceeds(&list[end - 1], negligible) {
            end -= 1;
        }
        while start < end && !exceeds(&list[start], negligible) {
            start += 1;
        }
        Self::new(start..end)
    }

    /// Zeroes what it has and `kept` has not, in each of several lists of `length` packs.
    #[inline(always)]
    pub fn clear_outside(self, kept: Self, lists: &mut [Pack], length: usize) {
        if self.joined(kept) != kept {
            let (own, kept) = (self.packs(), kept.packs());
            for list in lists.chunks_exact_mut(length) {
                list[own.start..kept.start.clamp(own.start, own.end)].fill(Pack::ZERO);
                list[kept.end.clamp(own.start, own.end)..own.end].fill(Pack::ZERO);
            }
        }
    }
}

#[inline(always)]
fn exceeds<R: Register>(pack: &Pack, bound: R) -> bool {
    let mut largest = R::zero();
    for value in R::of(std::slice::from_ref(pack)) {
        largest = largest.max(value.abs());
    }
    bound.any_below(largest)
}

/// Registers that a kernel reads and writes through several slices at once.
#[inline(always)]
pub(crate) fn shared<R: Register>(packs: &mut [Pack]) -> &[std::cell::Cell<R>] {
    std::cell::Cell::from_mut(R::of_mut(packs)).as_slice_of_cells()
}
