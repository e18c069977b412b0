//! The list of collision models. Each gives its target a fraction r of the gas's heat flux or of its stress.
//!
//! Those moments are linear in f. So an implicit stage f = f* + ν (G − f) gives them without f, as X*/(1 + ν (1 − r)).

use super::ellipsoidal::Ellipsoidal;
use super::grad::{Centre, Grad, NonEquilibrium};
use super::maxwellian::Parameters;
use super::shakhov::Shakhov;
use super::target::Shape;
use crate::problem::gas::Model;
use crate::runtime::simd::{Lanes, tabulate};
use crate::velocity::Grid;

/// Evaluates an expression with `$kernel` as the [`Kernel`](super::target::Kernel) of a model. Where `$possible` is
/// false, only that of BGK is compiled.
macro_rules! with_kernel {
    ($model:expr, $possible:expr, $kernel:ident => $body:expr) => {{
        use $crate::collision::{ellipsoidal::Ellipsoidal, shakhov::Shakhov, target::Bgk};
        use $crate::problem::gas::Model;
        match $model {
            Model::Bgk => with_kernel!(@case Bgk, true, $kernel => $body),
            Model::Shakhov { .. } => with_kernel!(@case Shakhov, $possible, $kernel => $body),
            Model::EsBgk { .. } => with_kernel!(@case Ellipsoidal, $possible, $kernel => $body),
        }
    }};
    (@case $type:ty, $possible:expr, $kernel:ident => $body:expr) => {
        if const { $possible } {
            type $kernel = $type;
            $body
        } else {
            unreachable!("without a target, the model is BGK")
        }
    };
}
pub(super) use with_kernel;

impl Model {
    /// r for the heat flux, and for the stress.
    pub(crate) fn shares(self) -> [f64; 2] {
        match self {
            Self::Bgk => [0.0; 2],
            Self::Shakhov { prandtl } => [1.0 - prandtl, 0.0],
            Self::EsBgk { prandtl } => [0.0, 1.0 - 1.0 / prandtl],
        }
    }
}

/// A model whose target is no Maxwellian, on a grid.
#[derive(Clone, Copy)]
pub(crate) struct Relaxation<'a> {
    model: Model,
    grid: &'a Grid,
    /// r for the heat flux, and for the stress.
    of_heat_flux: f64,
    of_stress: f64,
}

impl<'a> Relaxation<'a> {
    pub fn new(model: Model, grid: &'a Grid) -> Option<Self> {
        let [of_heat_flux, of_stress] = model.shares();
        (model != Model::Bgk).then_some(Self { model, grid, of_heat_flux, of_stress })
    }

    /// The moments of the target of a gas that had `departure` from equilibrium, after an implicit stage of ν = `rate`.
    #[inline(always)]
    pub fn target_moments<V: Lanes, const D: usize>(
        &self,
        departure: &Grad<V, D>,
        centre: &Centre<V, D>,
        rate: V,
    ) -> NonEquilibrium<V, D> {
        let (mut moments, freedoms) = (NonEquilibrium::zero(), self.grid.freedoms());
        if self.of_heat_flux != 0.0 {
            let (heat_flux, factor) =
                (departure.heat_flux(centre, freedoms), retained(self.of_heat_flux, rate));
            moments.heat_flux = tabulate!(heat_flux, a => heat_flux[a] * factor);
        }
        if self.of_stress != 0.0 {
            let (stress, factor) = (departure.stress(centre, freedoms), retained(self.of_stress, rate));
            moments.stress = tabulate!(stress, a => tabulate!(stress[a], b => stress[a][b] * factor));
        }
        moments
    }

    /// Gives a target, or a slope of it, these moments beyond those of its Maxwellian.
    #[inline(always)]
    pub fn set_shape<V: Lanes, const D: usize>(
        &self,
        shape: &mut Shape,
        maxwellian: &Parameters,
        moments: &NonEquilibrium<V, D>,
        is_slope: bool,
    ) {
        let (scale, NonEquilibrium { heat_flux, stress }) = (V::load(&maxwellian.discrete_scale), *moments);
        let per_pressure = scale * scale / V::load(&maxwellian.density);
        match self.model {
            Model::Bgk => {}
            Model::Shakhov { .. } => {
                let heat_flux = tabulate!(heat_flux, a => heat_flux[a] * (per_pressure * scale));
                Shakhov::set_shape(shape, heat_flux, self.grid.freedoms());
            }
            Model::EsBgk { .. } => {
                let stress = tabulate!(stress, a => tabulate!(stress[a], b => stress[a][b] * per_pressure));
                match is_slope {
                    true => Ellipsoidal::set_slope(shape, stress, self.grid.internal_freedoms),
                    false => Ellipsoidal::set_shape(shape, stress, self.grid.internal_freedoms),
                }
            }
        }
    }
}

/// r/(1 + ν (1 − r)).
#[inline(always)]
fn retained<V: Lanes>(fraction: f64, rate: V) -> V {
    V::splat(fraction) / (rate * (1.0 - fraction) + 1.0)
}
