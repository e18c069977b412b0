//! The moments of one group in a linear cell: the kernel that takes them, and their sums over groups in 64 bits.
//!
//! A cell's *record* has the slopes' moments and then the mean's, in the precision and the units of the lists.

use super::moments::Moments;
use crate::runtime::simd::{Isa, Pack, Register, tabulate, with_register};
use crate::velocity::{Grid, Group, Span, shared, with_dimensions, with_distributions};

/// The most numbers of one mode.
pub(super) const MAX_SLOTS: usize = 20;

/// The places of one mode's moments, for D velocity dimensions and so many distributions.
#[derive(Clone, Copy)]
pub(super) struct Slots<const D: usize, const COUNT: usize>;

impl<const D: usize, const COUNT: usize> Slots<D, COUNT> {
    const FIRST: usize = 1;
    const SECOND: usize = 1 + D;
    const THIRD: usize = Self::SECOND + D * (D + 1) / 2;
    const INTERNAL: usize = Self::THIRD + D;
    /// Only the mean has ⟨v⁴ f⟩ and, after it, ⟨v² h⟩.
    const FOURTH: usize = Self::INTERNAL + if COUNT > 1 { 1 + D } else { 0 };
    const OF_SLOPE: usize = Self::FOURTH.next_multiple_of(4);
    const OF_MEAN: usize = (Self::FOURTH + 2).next_multiple_of(4);

    #[inline(always)]
    fn start(mode: usize, modes: usize) -> usize {
        Self::OF_SLOPE * if mode == 0 { modes - 1 } else { mode - 1 }
    }

    /// Adds one mode of a record. A slope's fourth moments mean nothing.
    #[inline(always)]
    pub fn add(is_single: bool, record: &[Pack], mode: usize, modes: usize, sums: &mut [f64; MAX_SLOTS]) {
        let start = Self::start(mode, modes);
        if is_single {
            let numbers = &bytemuck::cast_slice::<_, f32>(record)[start..][..Self::OF_MEAN];
            (0..Self::OF_MEAN).for_each(|k| sums[k] += f64::from(numbers[k]));
        } else {
            let numbers = &bytemuck::cast_slice::<_, f64>(record)[start..][..Self::OF_MEAN];
            (0..Self::OF_MEAN).for_each(|k| sums[k] += numbers[k]);
        }
    }

    /// `units[k]` is that of a moment of order k.
    #[inline(always)]
    pub fn moments(sums: &[f64; MAX_SLOTS], units: &[f64; 5]) -> Moments<f64, D> {
        let (zero, of_h) = ([0.0; D], |slot: usize| if COUNT > 1 { sums[slot] } else { 0.0 });
        let second = |a: usize, b: usize| sums[Self::SECOND + a * (a + 1) / 2 + b];
        Moments {
            mass: sums[0] * units[0],
            first: tabulate!(zero, a => sums[Self::FIRST + a] * units[1]),
            second: tabulate!([zero; D], a => tabulate!(zero, b => second(a.max(b), a.min(b)) * units[2])),
            third: tabulate!(zero, a => sums[Self::THIRD + a] * units[3]),
            fourth: sums[Self::FOURTH] * units[4],
            internal: of_h(Self::INTERNAL) * units[2],
            internal_first: tabulate!(zero, a => of_h(Self::INTERNAL + 1 + a) * units[3]),
            internal_second: of_h(Self::FOURTH + 1) * units[4],
        }
    }
}

/// The packs of a record.
pub(crate) fn record_size(grid: &Grid, modes: usize) -> usize {
    with_dimensions!(grid, D => with_distributions!(grid, COUNT => {
        (Slots::<D, COUNT>::start(0, modes) + Slots::<D, COUNT>::OF_MEAN).div_ceil(grid.numbers().per_pack())
    }))
}

/// The values of one group in one cell.
#[derive(Clone, Copy)]
pub(crate) struct CellValues<'a> {
    pub grid: &'a Grid,
    pub group: &'a Group,
    pub span: Span,
    pub values: &'a [Pack],
}

impl CellValues<'_> {
    pub fn measure(self, isa: Isa, record: &mut [Pack]) {
        with_dimensions!(self.grid, D => with_distributions!(self.grid, COUNT => {
            with_register!(isa, self.grid.is_single(), R => self.sum::<R, D, COUNT, false>(record, 0.0, &mut []))
        }));
    }

    /// Adds their moments below the fourth to `record`, and `weight` times the values themselves to `out`.
    pub fn add_to(self, isa: Isa, record: &mut [Pack], weight: f64, out: &mut [Pack]) {
        with_dimensions!(self.grid, D => with_distributions!(self.grid, COUNT => {
            with_register!(isa, self.grid.is_single(), R => self.sum::<R, D, COUNT, true>(record, weight, out))
        }));
    }

    #[inline(always)]
    fn sum<R: Register, const D: usize, const COUNT: usize, const ADD: bool>(
        self,
        record: &mut [Pack],
        weight: f64,
        out: &mut [Pack],
    ) {
        let Self { group, span, values, .. } = self;
        let (length, modes, weight) = (group.len(), values.len() / group.size, R::splat(weight));
        let (square, out) = (span.of::<R>(&group.list.square, 0, length), shared::<R>(out));
        let velocity = tabulate!([square; D], a => span.of::<R>(&group.list.velocity[a], 0, length));
        let record: &mut [R::Real] = bytemuck::cast_slice_mut(record);
        let [first, second, third, internal, fourth] = [
            Slots::<D, COUNT>::FIRST,
            Slots::<D, COUNT>::SECOND,
            Slots::<D, COUNT>::THIRD,
            Slots::<D, COUNT>::INTERNAL,
            Slots::<D, COUNT>::FOURTH,
        ];
        for mode in 0..modes {
            let lists = tabulate!([square; COUNT], k => span.of::<R>(values, mode * COUNT + k, length));
            let out = tabulate!([out; COUNT], k => if ADD { span.shared(out, mode * COUNT + k, length) } else { out });
            let mut sums = [R::zero(); MAX_SLOTS];
            for i in 0..square.len() {
                let (v, own) = (
                    tabulate!([weight; D], a => velocity[a][i]),
                    tabulate!([weight; COUNT], k => lists[k][i]),
                );
                sums[0] = sums[0] + own[0];
                for a in 0..D {
                    let flux = own[0] * v[a];
                    sums[first + a] = sums[first + a] + flux;
                    sums[third + a] = flux.mul_add(square[i], sums[third + a]);
                    for b in 0..=a {
                        let slot = second + a * (a + 1) / 2 + b;
                        sums[slot] = flux.mul_add(v[b], sums[slot]);
                    }
                }
                for k in 1..COUNT {
                    sums[internal] = sums[internal] + own[k];
                    for a in 0..D {
                        sums[internal + 1 + a] = own[k].mul_add(v[a], sums[internal + 1 + a]);
                    }
                }
                for k in 0..if ADD { COUNT } else { 0 } {
                    out[k][i].set(own[k].mul_add(weight, out[k][i].get()));
                }
            }
            let has_fourth = mode == 0 && !ADD;
            for i in 0..if has_fourth { square.len() } else { 0 } {
                sums[fourth] = (lists[0][i] * square[i]).mul_add(square[i], sums[fourth]);
                for k in 1..COUNT {
                    sums[fourth + 1] = lists[k][i].mul_add(square[i], sums[fourth + 1]);
                }
            }
            let record = &mut record[Slots::<D, COUNT>::start(mode, modes)..];
            for block in 0..Slots::<D, COUNT>::OF_MEAN / 4 {
                if 4 * block < fourth || has_fourth {
                    let own = R::sums(tabulate!([weight; 4], k => sums[4 * block + k]));
                    let record = &mut record[4 * block..][..4];
                    for k in 0..4 {
                        record[k] = if ADD { record[k] + own[k] } else { own[k] };
                    }
                }
            }
        }
    }
}
