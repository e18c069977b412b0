//! What Shakhov's and the ellipsoidal model add to a Maxwellian.
//!
//! Each keeps a share of one excess moment of the gas in its target: Shakhov the heat flux, ES-BGK the stress.
//! That moment is linear in f, so an implicit step solves for it from moments alone.

use bytemuck::{Pod, Zeroable};

use super::equilibrium::Frame;
use crate::error::Result;
use crate::field::Moments;
use crate::gas::Model;
use crate::memory::filled;
use crate::simd::{LANES, Lanes, Pack};
use crate::velocity::Grid;

/// The heat flux (x, y, unused), or the stress (xx, xy, yy).
pub(crate) type Excess<V> = [V; 3];

/// Mass, momentum (2), momentum flux (xx, xy, yy), ⟨h⟩ and energy flux (2).
#[derive(Clone, Copy)]
pub(crate) struct Grad<V>([V; 9]);

impl<V: Lanes> Grad<V> {
    #[inline(always)]
    pub fn measured(m: &Moments<V>) -> Self {
        let flux = [(m.third[0] + m.hidden_first[0]) * 0.5, (m.third[1] + m.hidden_first[1]) * 0.5];
        Self([
            m.mass,
            m.first[0],
            m.first[1],
            m.second[0],
            m.second[1],
            m.second[2],
            m.hidden,
            flux[0],
            flux[1],
        ])
    }

    /// The discrete moments of a Maxwellian, so that differences from it are free of quadrature error.
    #[inline(always)]
    pub fn maxwellian(frame: &Frame, hidden: f64) -> Self {
        let (mut x, y) = (frame.factor_moments::<V>(0), frame.factor_moments::<V>(1));
        for k in 0..4 {
            x[k] = x[k] * V::load(&frame.density);
        }
        let heat = V::load(&frame.theta) * hidden;
        let flux =
            [x[3] * y[0] + x[1] * heat.mul_add(y[0], y[2]), x[0] * y[3] + y[1] * heat.mul_add(x[0], x[2])];
        let mass = x[0] * y[0];
        Self([
            mass,
            x[1] * y[0],
            x[0] * y[1],
            x[2] * y[0],
            x[1] * y[1],
            x[0] * y[2],
            mass * heat,
            flux[0] * 0.5,
            flux[1] * 0.5,
        ])
    }

    /// `self + factor (to - from)`.
    #[inline(always)]
    pub fn moved(mut self, factor: V, from: &Self, to: &Self) -> Self {
        for k in 0..9 {
            self.0[k] = factor.mul_add(to.0[k] - from.0[k], self.0[k]);
        }
        self
    }

    /// `scale self + rest other`, where a zero `scale` hides whatever `self` holds.
    #[inline(always)]
    pub fn mixed(mut self, scale: V, rest: V, other: &Self) -> Self {
        for k in 0..9 {
            self.0[k] = rest.mul_add(other.0[k], V::zero().if_below(scale, scale * self.0[k], V::zero()));
        }
        self
    }

    #[inline(always)]
    fn less(&self, other: &Self) -> [V; 9] {
        let mut difference = self.0;
        for k in 0..9 {
            difference[k] = difference[k] - other.0[k];
        }
        difference
    }

    /// The heat flux of `self - equilibrium` about `u`, less the part that a shifted Maxwellian would show.
    #[inline(always)]
    pub fn heat_flux(&self, equilibrium: &Self, u: [V; 2], theta: V, freedoms: f64) -> [V; 2] {
        let [mass, mx, my, xx, xy, yy, hidden, flux_x, flux_y] = self.less(equilibrium);
        let drift = (u[0] * u[0] + u[1] * u[1] - theta * (freedoms + 2.0)) * 0.5;
        let carried = u[0] * mx + u[1] * my - (xx + yy + hidden) * 0.5;
        [
            flux_x - (xx * u[0] + xy * u[1]) + u[0] * carried + drift * (mx - u[0] * mass),
            flux_y - (xy * u[0] + yy * u[1]) + u[1] * carried + drift * (my - u[1] * mass),
        ]
    }

    /// The traceless stress of `self - equilibrium` about `u`.
    #[inline(always)]
    pub fn stress(&self, equilibrium: &Self, u: [V; 2], grid_dimensions: usize, freedoms: f64) -> [V; 3] {
        let [mass, mx, my, xx, xy, yy, hidden, ..] = self.less(equilibrium);
        let xx = xx + u[0] * (u[0] * mass - mx * 2.0);
        let yy = yy + u[1] * (u[1] * mass - my * 2.0);
        let pressure = (xx + yy + hidden) * (1.0 / freedoms);
        let xy = xy + u[0] * (u[1] * mass - my) - u[1] * mx;
        [xx - pressure, xy, if grid_dimensions == 2 { yy - pressure } else { V::zero() }]
    }
}

/// A target's departure from its Maxwellian, for a batch of nodes.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct Shape {
    /// For later use in the step. The kernels read only the parameters.
    pub excess: [Pack; 3],
    /// With c = (v - u)/√θ. Shakhov: b, in M (1 + b·c (c² - D - 2)).
    /// ES-BGK: the xx, xy and yy coefficients of c in the exponent of G/M, its constant factor, and that of h/f.
    pub parameters: [Pack; 5],
}

pub(crate) struct Target {
    pub model: Model,
    /// Empty for BGK.
    pub shapes: Vec<Shape>,
}

impl Target {
    pub fn new(model: Model, nodes: usize) -> Result<Self> {
        Ok(Self {
            model,
            shapes: filled(if model == Model::Bgk { 0 } else { nodes.div_ceil(LANES) }, Shape::zeroed())?,
        })
    }
}

/// A model that is not BGK, on a grid.
#[derive(Clone, Copy)]
pub(crate) struct Relaxation {
    ellipsoidal: bool,
    /// The share of the excess that the target keeps.
    kept: f64,
    dimensions: usize,
    hidden: f64,
}

impl Relaxation {
    pub fn new(model: Model, grid: &Grid) -> Option<Self> {
        let (ellipsoidal, kept) = match model {
            Model::Bgk => return None,
            Model::Shakhov { prandtl } => (false, 1.0 - prandtl),
            Model::EsBgk { prandtl } => (true, 1.0 - 1.0 / prandtl),
        };
        Some(Self { ellipsoidal, kept, dimensions: grid.dimensions, hidden: grid.hidden })
    }

    /// The excess of `gas` over `equilibrium`, after it has relaxed implicitly for `collisions` = τ/ε.
    #[inline(always)]
    pub fn excess<V: Lanes>(
        &self,
        gas: &Grad<V>,
        equilibrium: &Grad<V>,
        (u, theta): ([V; 2], V),
        collisions: V,
    ) -> Excess<V> {
        let freedoms = self.dimensions as f64 + self.hidden;
        let left = (collisions * (1.0 - self.kept) + 1.0).recip();
        if self.ellipsoidal {
            let stress = gas.stress(equilibrium, u, self.dimensions, freedoms);
            [stress[0] * left, stress[1] * left, stress[2] * left]
        } else {
            let flux = gas.heat_flux(equilibrium, u, theta, freedoms);
            [flux[0] * left, flux[1] * left, V::zero()]
        }
    }

    /// The moments of the target that a gas with this excess has.
    #[inline(always)]
    pub fn target_moments<V: Lanes>(&self, mut maxwellian: Grad<V>, excess: &Excess<V>) -> Grad<V> {
        let moments = &mut maxwellian.0;
        if self.ellipsoidal {
            for k in 0..3 {
                moments[3 + k] = moments[3 + k] + excess[k] * self.kept;
            }
            moments[6] = moments[6] - (excess[0] + excess[2]) * self.kept;
        } else {
            for k in 0..2 {
                moments[7 + k] = moments[7 + k] + excess[k] * self.kept;
            }
        }
        maxwellian
    }

    /// What the target of a gas with this excess carries along `axis` beyond its Maxwellian.
    #[inline(always)]
    pub fn excess_flux<V: Lanes>(&self, excess: &Excess<V>, u: [V; 2], axis: usize) -> [V; 4] {
        let (first, second) = (excess[axis] * self.kept, excess[axis + 1] * self.kept);
        match self.ellipsoidal {
            true => [V::zero(), first, second, first * u[0] + second * u[1]],
            false => [V::zero(), V::zero(), V::zero(), first],
        }
    }

    #[inline(always)]
    pub fn shape<V: Lanes>(&self, frame: &Frame, excess: &Excess<V>) -> Shape {
        let scale = V::load(&frame.held_scale);
        let per_pressure = scale * scale * self.kept / V::load(&frame.density);
        let mut parameters = [V::zero(); 5];
        if self.ellipsoidal {
            parameters = self.ellipsoid([
                excess[0] * per_pressure,
                excess[1] * per_pressure,
                excess[2] * per_pressure,
            ]);
        } else {
            let factor = per_pressure * scale * (1.0 / (self.dimensions as f64 + self.hidden + 2.0));
            // Beyond this the target is mostly negative, and the model has lost its meaning.
            let shrink = ((excess[0] * factor).abs() + (excess[1] * factor).abs()).max(V::splat(1.0)).recip();
            (parameters[0], parameters[1]) = (excess[0] * factor * shrink, excess[1] * factor * shrink);
        }
        let mut shape = Shape::zeroed();
        for k in 0..5 {
            shape.parameters[k] = parameters[k].pack();
        }
        for k in 0..3 {
            shape.excess[k] = excess[k].pack();
        }
        shape
    }

    /// The ratio of the Gaussian with covariance θ(I + `anisotropy`) to the Maxwellian. As a ratio it tends to 1
    /// with the stress, so in dense gas the target keeps the exact moments of the fitted Maxwellian.
    #[inline(always)]
    fn ellipsoid<V: Lanes>(&self, [xx, xy, yy]: [V; 3]) -> [V; 5] {
        let trace = xx + yy;
        let norm = xx * xx + yy * yy + xy * xy * 2.0 + trace * trace * (1.0 / self.hidden);
        // No eigenvalue of a traceless 3×3 tensor exceeds √(2/3) of its norm; this keeps them above -0.9.
        let shrink = (norm * (2.0 / 3.0 / 0.81)).max(V::splat(1.0)).sqrt().recip();
        let (xx, xy, yy) = (xx * shrink + 1.0, xy * shrink, yy * shrink + 1.0);
        let inverse = (xx * yy - xy * xy).recip();
        let hidden = trace * shrink * (-1.0 / self.hidden) + 1.0;
        [(yy * inverse - 1.0) * -0.5, xy * inverse, (xx * inverse - 1.0) * -0.5, inverse.sqrt(), hidden]
    }
}

impl Frame {
    /// The velocity and θ about which excesses are taken.
    #[inline(always)]
    pub fn centre<V: Lanes>(&self) -> ([V; 2], V) {
        ([V::load(&self.held_velocity[0]), V::load(&self.held_velocity[1])], V::load(&self.theta))
    }
}
