//! The right-hand sides of one linear cell, for one group. Each mode of the target G is M times
//!
//! ```text
//! a₀ + a·c + t c² + c·A·c, with t = a₂ + b·c        and for h, Kθ times that plus 2t + h₀
//! ```
//!
//! where b is Shakhov's and A is the stress of ES-BGK, whose mean is the Gaussian itself.

use std::cell::Cell;
use std::slice::from_ref;

use super::expansion::{LinearMaxwellians, Quadratic};
use super::gas::LinearGas;
use super::sample::Sample;
use crate::collision::maxwellian::Maxwellians;
use crate::collision::target::Target;
use crate::distribution::PhaseSpace;
use crate::fluid::AXES;
use crate::numerics::small::{SYMMETRIC, symmetric};
use crate::problem::gas::Model;
use crate::runtime::simd::{LANES, Pack, Register, larger, packs_of, prefetch, tabulate, with_register};
use crate::velocity::{Group, MAX_PACKS, Span, shared, with_dimensions, with_distributions};

/// Beyond this |c|, a Maxwellian is negligible in any precision.
const FARTHEST: f64 = 9.0;

/// A target with its slopes. Its shapes are `[batch][mode]`; without any, it is the Maxwellian.
#[derive(Clone, Copy)]
pub(crate) struct CellTarget<'a> {
    pub maxwellians: &'a Maxwellians,
    pub slopes: &'a LinearMaxwellians,
    pub target: Option<&'a Target>,
}

/// Of one cell and one group.
#[derive(Clone, Copy)]
pub(crate) struct LinearRightSide<'a> {
    pub phase: PhaseSpace<'a>,
    pub index: usize,
    pub cell: usize,
    /// That of density, in what is written.
    pub unit: f64,
    pub target: CellTarget<'a>,
}

/// A polynomial in c, with any weight taken into it.
#[derive(Clone, Copy, Default)]
struct Polynomial {
    constant: f64,
    linear: [f64; AXES],
    square: f64,
    /// b, or A.
    higher: [f64; SYMMETRIC],
    internal: f64,
}

impl Polynomial {
    #[inline(always)]
    fn of(quadratic: &Quadratic, lane: usize, weight: f64) -> Self {
        Self {
            constant: quadratic.constant.0[lane] * weight,
            linear: tabulate!([0.0; AXES], a => quadratic.linear[a].0[lane] * weight),
            square: quadratic.square.0[lane] * weight,
            ..Self::default()
        }
    }

    #[inline(always)]
    fn splat<R: Register, const D: usize>(&self) -> Registers<R, D> {
        Registers {
            constant: R::splat(self.constant),
            linear: tabulate!([R::zero(); D], a => R::splat(self.linear[a])),
            square: R::splat(self.square),
            higher: tabulate!([R::zero(); SYMMETRIC], k => R::splat(self.higher[k])),
            internal: R::splat(self.internal),
        }
    }
}

struct Registers<R, const D: usize> {
    constant: R,
    linear: [R; D],
    square: R,
    higher: [R; SYMMETRIC],
    internal: R,
}

impl<R: Register, const D: usize> Registers<R, D> {
    /// With `square` in place of a₂.
    #[inline(always)]
    fn value(&self, c: &[R; D], c2: R, square: R) -> R {
        let mut sum = square.mul_add(c2, self.constant);
        for a in 0..D {
            sum = self.linear[a].mul_add(c[a], sum);
        }
        sum
    }

    /// G/M, and the same of h over Kθ.
    #[inline(always)]
    fn target<const STRESS: bool, const MEAN: bool>(&self, c: &[R; D], c2: R) -> [R; 2] {
        if !STRESS {
            let mut t = self.square;
            for a in 0..D {
                t = self.higher[a].mul_add(c[a], t);
            }
            let value = self.value(c, c2, t);
            return [value, value + (t + t)];
        }
        let mut form = R::zero();
        for a in 0..D {
            let mut row = self.higher[symmetric(a, 0)] * c[0];
            for b in 1..=a {
                row = self.higher[symmetric(a, b)].mul_add(c[b], row);
            }
            form = row.mul_add(c[a], form);
        }
        if MEAN {
            let gaussian = form.exp();
            return [gaussian * self.constant, gaussian * self.internal];
        }
        let value = self.value(c, c2, self.square) + form;
        [value, value + (self.square + self.square + self.internal)]
    }
}

/// The lists of one mode that a kernel takes.
struct Lists<'a, R, const D: usize, const COUNT: usize> {
    maxwellian: &'a [R],
    c: [&'a [R]; D],
    square: &'a [R],
    /// h/f of the Maxwellian.
    heats: [R; COUNT],
}

/// `rhs = gas × f + target × G`, and `kept = kept_gas × f + kept_rhs × rhs`, where f is projected.
#[derive(Clone, Copy)]
pub(crate) struct GasWeights {
    pub gas: f64,
    pub target: f64,
    /// Not zero.
    pub kept_gas: f64,
    pub kept_rhs: f64,
}

/// Evaluates an expression with the constants of a right-hand side's kernel.
macro_rules! with_constants {
    ($side:expr, $r:ident, $d:ident, $count:ident, $stress:ident => $body:expr) => {
        with_dimensions!($side.phase.grid, $d => with_distributions!($side.phase.grid, $count => match $side.has_stress() {
            false => with_constants!(@case $side, $r, $stress = false => $body),
            true if const { $count == 1 && $d < AXES } => unreachable!("the model is checked against gamma"),
            true => with_constants!(@case $side, $r, $stress = true => $body),
        }))
    };
    (@case $side:expr, $r:ident, $stress:ident = $value:literal => $body:expr) => {{
        const $stress: bool = $value;
        with_register!($side.phase.isa(), $side.phase.grid.is_single(), $r => $body)
    }};
}

impl LinearRightSide<'_> {
    #[inline(always)]
    fn group(&self) -> &Group {
        &self.phase.grid.groups[self.index]
    }

    #[inline(always)]
    fn place(&self) -> (usize, usize) {
        (self.cell / LANES, self.cell % LANES)
    }

    fn has_stress(&self) -> bool {
        match self.target.target.map_or(Model::Bgk, |target| target.model) {
            Model::Bgk | Model::Shakhov { .. } => false,
            Model::EsBgk { .. } => true,
        }
    }

    /// The first call for a cell. Returns the packs in which it holds gas: those of `others`, and those in which its
    /// Maxwellian is not negligible.
    pub fn sample(&self, others: Span, sample: &mut Sample) -> Span {
        let ((batch, lane), group, maxwellians) = (self.place(), self.group(), self.target.maxwellians);
        let parameters = &maxwellians.parameters[batch];
        let distance = |a: usize| {
            let ([low, high], u) = (group.list.bounds[a], parameters.discrete_velocity[a].0[lane]);
            larger(larger(low - u, u - high), 0.0) * parameters.discrete_scale.0[lane]
        };
        let is_far = (0..AXES).map(|a| distance(a).powi(2)).sum::<f64>() > FARTHEST * FARTHEST;
        sample.span = match is_far && others.is_empty() {
            true => Span::EMPTY,
            false => {
                sample.take(self.phase, group, maxwellians, self.cell, self.phase.negligible_fractions()[0])
            }
        };
        others.joined(sample.span)
    }

    /// Fetches the coefficients of the batch that a sweep reaches next, which lie in too many places for the processor
    /// to foresee.
    pub fn prefetch(&self, gas: Option<&LinearGas>) {
        let ((batch, lane), group, axes) = (self.place(), self.group(), self.phase.block().dimensions);
        let (next, maxwellians) =
            (if group.octant[0] == 1 { batch + 1 } else { batch.wrapping_sub(1) }, self.target.maxwellians);
        let Some(parameters) = maxwellians.parameters.get(next) else { return };
        let columns = &group.list.columns;
        match lane {
            2 => prefetch(
                &maxwellians.table(next, 0)
                    [columns.start / LANES * LANES..columns.end.next_multiple_of(LANES)],
            ),
            3 => {
                for axis in 1..self.phase.grid.dimensions {
                    let half = &self.phase.grid.axes[axis].halves[group.octant[axis]];
                    prefetch(&maxwellians.table(next, axis)[half.clone()]);
                }
            }
            4 => {
                prefetch(&bytemuck::cast_slice::<_, Pack>(from_ref(parameters))[..3 + AXES]);
                (0..axes).for_each(|axis| prefetch(from_ref(self.target.slopes.slope(next, axis))));
                let shapes = self
                    .target
                    .target
                    .and_then(|target| target.shapes.get(packs_of(1 + axes, next..next + 1)));
                shapes.into_iter().flatten().for_each(|shape| prefetch(&shape.coefficients[..AXES]));
            }
            5 => {
                let Some(gas) = gas else { return };
                prefetch(from_ref(&gas.means.projection.batches[next]));
                (0..=axes).for_each(|mode| prefetch(from_ref(gas.fit(1 + axes, next, mode))));
            }
            _ => {}
        }
    }

    /// The packs in which the projection takes any stored value.
    pub fn stored_span(&self, gas: &LinearGas) -> Span {
        let (batch, lane) = self.place();
        let holds_gas = gas.means.projection.batches[batch].scale.0[lane] != 0.0;
        if holds_gas { gas.means.field.parts[self.index].spans[self.cell] } else { Span::EMPTY }
    }

    /// `out ← previous × out + weight × G`.
    pub fn add_target(
        &self,
        [previous, weight]: [f64; 2],
        span: Span,
        sample: &mut Sample,
        out: &mut [Pack],
    ) {
        with_constants!(self, R, D, COUNT, STRESS => {
            let (lists, out, previous) = (self.lists::<R, D, COUNT>(span, sample), shared::<R>(out), R::splat(previous));
            for mode in 0..self.phase.space.element.unknowns {
                let target = self.target_of::<D, STRESS>(mode, weight).splat::<R, D>();
                let out = tabulate!([out; COUNT], k => span.shared(out, mode * COUNT + k, self.group().len()));
                match STRESS && mode == 0 {
                    true => lists.add_target::<STRESS, true>(&target, previous, out),
                    false => lists.add_target::<STRESS, false>(&target, previous, out),
                }
            }
        });
    }

    /// The target has to be built on the Maxwellians of the gas.
    pub fn write(
        &self,
        gas: &LinearGas,
        weights: GasWeights,
        span: Span,
        sample: &mut Sample,
        [rhs, kept]: [&mut [Pack]; 2],
    ) {
        let (group, modes, holds_gas) =
            (self.group(), self.phase.space.element.unknowns, !self.stored_span(gas).is_empty());
        let stored =
            &gas.means.field.parts[self.index].values[packs_of(modes * group.size, self.cell..self.cell + 1)];
        with_constants!(self, R, D, COUNT, STRESS => {
            let (lists, rhs, kept) = (self.lists::<R, D, COUNT>(span, sample), shared::<R>(rhs), shared::<R>(kept));
            let mixing = [R::splat(weights.gas / weights.kept_gas), R::splat(weights.kept_rhs)];
            for mode in 0..modes {
                let target = self.target_of::<D, STRESS>(mode, weights.target).splat::<R, D>();
                let fit = self.fit_of::<R, D>(gas, mode, weights.kept_gas);
                let first = mode * COUNT;
                let arrays = Arrays {
                    // A cell in equilibrium may hold anything, even NaN.
                    stored: tabulate!([lists.square; COUNT], k => match holds_gas {
                        true => span.of(stored, first + k, group.len()),
                        false => span.of(&self.phase.grid.zeros, 0, group.len()),
                    }),
                    ahead: (stored.len() * R::PER_PACK).cast_signed() * if group.octant[0] == 1 { 1 } else { -1 },
                    rhs: tabulate!([rhs; COUNT], k => span.shared(rhs, first + k, group.len())),
                    kept: tabulate!([rhs; COUNT], k => span.shared(kept, first + k, group.len())),
                };
                match mode {
                    0 => lists.write::<STRESS, true>(&target, &fit, mixing, arrays),
                    _ => lists.write::<STRESS, false>(&target, &fit, mixing, arrays),
                }
            }
        });
    }

    #[inline(always)]
    fn lists<'a, R: Register, const D: usize, const COUNT: usize>(
        &self,
        span: Span,
        sample: &'a mut Sample,
    ) -> Lists<'a, R, D, COUNT> {
        let ((batch, lane), grid, length) = (self.place(), self.phase.grid, self.group().len());
        let parameters = &self.target.maxwellians.parameters[batch];
        let (scale, zeros) = (parameters.discrete_scale.0[lane], [R::zero(); D]);
        let u = tabulate!(zeros, a => R::splat(parameters.discrete_velocity[a].0[lane] / grid.speed_unit));
        let (scale, square) =
            (R::splat(scale * grid.speed_unit), span.shared(shared::<R>(&mut sample.square), 0, length));
        let (c, velocity) = (shared::<R>(sample.c.as_flattened_mut()), &self.group().list.velocity);
        let c = tabulate!([c; D], a => span.shared(c, a, MAX_PACKS));
        let velocity = tabulate!([&zeros[..]; D], a => span.of::<R>(&velocity[a], 0, length));
        for i in 0..square.len() {
            let mut sum = R::zero();
            for a in 0..D {
                let own = (velocity[a][i] - u[a]) * scale;
                c[a][i].set(own);
                sum = own.mul_add(own, sum);
            }
            square[i].set(sum);
        }
        let (sample, theta) = (&*sample, parameters.theta.0[lane] / (grid.speed_unit * grid.speed_unit));
        let maxwellian = span.of(&sample.maxwellian, 0, length);
        Lists {
            maxwellian,
            c: tabulate!([maxwellian; D], a => span.of(&sample.c[a], 0, length)),
            square: span.of(&sample.square, 0, length),
            heats: tabulate!([R::zero(); COUNT], k => R::splat(grid.distributions[k].freedoms * theta)),
        }
    }

    /// The density in the unit of what is written.
    #[inline(always)]
    fn density(&self) -> f64 {
        let (batch, lane) = self.place();
        self.target.maxwellians.parameters[batch].density.0[lane] / self.unit
    }

    #[inline(always)]
    fn target_of<const D: usize, const STRESS: bool>(&self, mode: usize, weight: f64) -> Polynomial {
        let ((batch, lane), weight) = (self.place(), weight * self.density());
        let mut polynomial = match mode {
            0 => Polynomial { constant: weight, ..Polynomial::default() },
            _ => Polynomial::of(self.target.slopes.slope(batch, mode - 1), lane, weight),
        };
        let modes = self.phase.space.element.unknowns;
        let Some(shape) = self.target.target.and_then(|target| target.shapes.get(batch * modes + mode))
        else {
            return polynomial;
        };
        if !STRESS {
            for a in 0..D {
                polynomial.higher[a] = shape.coefficients[a].0[lane] * weight;
                polynomial.linear[a] -= (D + 2) as f64 * polynomial.higher[a];
            }
            return polynomial;
        }
        let (mass, internal) = (shape.mass_factor.0[lane] * weight, shape.internal_factor.0[lane]);
        polynomial.higher = tabulate!(polynomial.higher, k => shape.coefficients[k].0[lane] * if mode == 0 { 1.0 } else { weight });
        (polynomial.constant, polynomial.internal) = match mode {
            0 => (mass, mass * internal),
            _ => (polynomial.constant + mass, internal * weight),
        };
        polynomial
    }

    #[inline(always)]
    fn fit_of<R: Register, const D: usize>(&self, gas: &LinearGas, mode: usize, weight: f64) -> Fit<R, D> {
        let ((batch, lane), of_stored) = (self.place(), gas.means.field.unit / self.unit);
        let (own, fit) =
            (&gas.means.projection.batches[batch], gas.fit(self.phase.space.element.unknowns, batch, mode));
        let (mut factor, added) =
            (Polynomial::default(), Polynomial::of(fit, lane, weight * self.density()).splat());
        if mode > 0 {
            return Fit {
                factor: factor.splat(),
                weight: R::splat(weight * own.scale.0[lane] * of_stored),
                added,
            };
        } else if own.scale.0[lane] != 0.0 {
            // From v to c.
            let parameters = &self.target.maxwellians.parameters[batch];
            let (speed, square) = (1.0 / parameters.discrete_scale.0[lane], own.square.0[lane]);
            factor.constant = own.constant.0[lane] * of_stored;
            for a in 0..D {
                let (u, linear) = (parameters.discrete_velocity[a].0[lane], own.linear[a].0[lane]);
                factor.constant += (square * u + linear) * u * of_stored;
                factor.linear[a] = (2.0 * square * u + linear) * speed * of_stored;
            }
            (factor.square, factor.internal) =
                (square * speed * speed * of_stored, own.internal.0[lane] * of_stored);
        }
        Fit { factor: factor.splat(), weight: R::splat(weight), added }
    }
}

/// The projection of one mode: `weight × factor × f + added × M`. Only the mean has a factor.
struct Fit<R, const D: usize> {
    factor: Registers<R, D>,
    weight: R,
    added: Registers<R, D>,
}

struct Arrays<'a, R, const COUNT: usize> {
    stored: [&'a [R]; COUNT],
    /// From those to the same of the cell that a sweep reaches next, in registers.
    ahead: isize,
    rhs: [&'a [Cell<R>]; COUNT],
    kept: [&'a [Cell<R>]; COUNT],
}

impl<R: Register, const D: usize, const COUNT: usize> Lists<'_, R, D, COUNT> {
    /// c, c², and each distribution of the Maxwellian.
    #[inline(always)]
    fn at(&self, i: usize) -> ([R; D], R, [R; COUNT]) {
        let m = self.maxwellian[i];
        (
            tabulate!([m; D], a => self.c[a][i]),
            self.square[i],
            tabulate!(self.heats, k => if k == 0 { m } else { m * self.heats[k] }),
        )
    }

    #[inline(always)]
    fn add_target<const STRESS: bool, const MEAN: bool>(
        &self,
        target: &Registers<R, D>,
        previous: R,
        out: [&[Cell<R>]; COUNT],
    ) {
        for i in 0..self.maxwellian.len() {
            let (c, c2, m) = self.at(i);
            let ratios = target.target::<STRESS, MEAN>(&c, c2);
            for k in 0..COUNT {
                out[k][i].set(out[k][i].get().mul_add(previous, m[k] * ratios[k.min(1)]));
            }
        }
    }

    #[inline(always)]
    fn write<const STRESS: bool, const MEAN: bool>(
        &self,
        target: &Registers<R, D>,
        Fit { factor, weight, added }: &Fit<R, D>,
        [gas, kept_rhs]: [R; 2],
        arrays: Arrays<R, COUNT>,
    ) {
        let heating = added.square + added.square;
        for i in 0..self.maxwellian.len() {
            let (c, c2, m) = self.at(i);
            let (ratios, fitted) = (target.target::<STRESS, MEAN>(&c, c2), added.value(&c, c2, added.square));
            let of_f = factor.value(&c, c2, factor.square);
            for k in 0..COUNT {
                let (of_stored, fitted) =
                    if k == 0 { (of_f, fitted) } else { (of_f + factor.internal, fitted + heating) };
                let weight = if MEAN { of_stored.max(R::zero()) * *weight } else { *weight };
                R::prefetch(arrays.stored[k].as_ptr().wrapping_add(i).wrapping_offset(arrays.ahead));
                let f = arrays.stored[k][i].mul_add(weight, m[k] * fitted);
                let rhs = f.mul_add(gas, m[k] * ratios[k.min(1)]);
                arrays.rhs[k][i].set(rhs);
                arrays.kept[k][i].set(rhs.mul_add(kept_rhs, f));
            }
        }
    }
}
