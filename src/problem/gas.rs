//! The gas: its equation of state, its collision model and the law of its collision time.

use std::fmt;
use std::sync::Arc;

use super::state::{Conserved, Conserved3d, Primitive};
use crate::fluid::{PLANAR, State, VARIABLES};
use crate::runtime::error::{Number, Result, fail, require, require_positive};

/// What the gas relaxes to.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Model {
    /// A Maxwellian. The Prandtl number is 1.
    Bgk,
    /// A Maxwellian that keeps a part of the heat flux.
    Shakhov { prandtl: f64 },
    /// An anisotropic Gaussian. It needs γ = 5/3 and a Prandtl number of at least 2/3.
    EsBgk { prandtl: f64 },
}

impl Model {
    /// In messages, in the order of [`Self::index`].
    pub(crate) const NAMES: &[&str] = &["BGK", "Shakhov", "ES-BGK"];

    pub(crate) fn index(self) -> usize {
        match self {
            Self::Bgk => 0,
            Self::Shakhov { .. } => 1,
            Self::EsBgk { .. } => 2,
        }
    }

    pub(crate) fn prandtl(self) -> f64 {
        match self {
            Self::Bgk => 1.0,
            Self::Shakhov { prandtl } | Self::EsBgk { prandtl } => prandtl,
        }
    }

    pub(crate) fn has_positive_target(self) -> bool {
        !matches!(self, Self::Shakhov { .. })
    }

    /// μ/(εp).
    pub(crate) fn viscosity_factor(self) -> f64 {
        match self {
            Self::Bgk | Self::Shakhov { .. } => 1.0,
            Self::EsBgk { prandtl } => prandtl,
        }
    }
}

/// A collision time as a function of the position and of the gas there.
pub type CollisionFunction = dyn Fn([f64; 2], &Primitive) -> f64 + Send + Sync;

/// The same of x, y and z.
pub type CollisionFunction3d = dyn Fn([f64; 3], &Primitive) -> f64 + Send + Sync;

/// How the collision time ε is found.
#[derive(Clone)]
#[non_exhaustive]
pub enum CollisionTime {
    Constant(f64),
    /// μ = `reference` (T / `temperature`)^`exponent`. Then ε = μ/p, or μ/(Pr p) for ES-BGK.
    Viscosity {
        reference: f64,
        temperature: f64,
        exponent: f64,
    },
    /// One value for each cell, x fastest.
    PerCell(Vec<f64>),
    /// Called twice a step at every node, or at the centre of every linear cell, from one thread at a time.
    Function(Arc<CollisionFunction>),
    /// The same of x, y and z. A coordinate that the mesh does not have is zero.
    Function3d(Arc<CollisionFunction3d>),
}

impl fmt::Debug for CollisionTime {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Constant(time) => write!(f, "{time:e}"),
            Self::Viscosity { reference, temperature, exponent } => {
                write!(f, "viscosity {reference:e} (T/{temperature})^{exponent}")
            }
            Self::PerCell(times) => write!(f, "{} values, one a cell", times.len()),
            Self::Function(_) | Self::Function3d(_) => f.write_str("a function"),
        }
    }
}

impl CollisionTime {
    pub(crate) fn validate(&self, cells: usize) -> Result<()> {
        match self {
            Self::Constant(time) => require_positive("the collision time", *time),
            Self::Viscosity { reference, temperature, exponent } => {
                require!(
                    exponent.abs() <= 10.0,
                    Input,
                    "the viscosity exponent {} is outside [-10, 10]",
                    Number(*exponent)
                );
                require_positive("the reference viscosity", *reference)?;
                require_positive("the reference temperature of the viscosity", *temperature)
            }
            Self::PerCell(times) => validate_cell_times(times, cells),
            Self::Function(_) | Self::Function3d(_) => Ok(()),
        }
    }
}

pub(crate) fn validate_cell_times(times: &[f64], cells: usize) -> Result<()> {
    require!(times.len() == cells, Input, "{} collision times were given for {cells} cells", times.len());
    match times.iter().position(|time| !(*time > 0.0 && time.is_finite())) {
        Some(cell) => require_positive(&format!("the collision time of cell {cell}"), times[cell]),
        None => Ok(()),
    }
}

/// Negative where a gas of this γ cannot move in so many directions.
pub(super) fn internal_freedoms(gamma: f64, resolved: usize) -> f64 {
    let internal = 2.0 / (gamma - 1.0) - resolved as f64;
    if internal.abs() < 1e-14 { 0.0 } else { internal }
}

/// An ideal gas with p = ρRT.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Gas {
    pub gamma: f64,
    pub gas_constant: f64,
    pub model: Model,
    pub collision_time: CollisionTime,
}

/// Name, γ, molar mass in g/mol, Prandtl number, viscosity at 273 K in Pa s, and its exponent.
/// The viscosities are those of Bird, Molecular Gas Dynamics (1994), appendix A.
const NAMED_GASES: [(&str, f64, f64, f64, f64, f64); 4] = [
    ("argon", 5.0 / 3.0, 39.948, 2.0 / 3.0, 2.117e-5, 0.81),
    ("helium", 5.0 / 3.0, 4.002602, 2.0 / 3.0, 1.865e-5, 0.66),
    ("nitrogen", 1.4, 28.0134, 0.72, 1.656e-5, 0.74),
    ("air", 1.4, 28.9647, 0.71, 1.719e-5, 0.77),
];

/// In J/(kmol K).
const MOLAR_GAS_CONSTANT: f64 = 8314.462618;

impl Gas {
    /// A BGK gas with R = 1.
    pub fn new(gamma: f64, collision_time: CollisionTime) -> Self {
        Self { gamma, gas_constant: 1.0, model: Model::Bgk, collision_time }
    }

    /// Argon, helium, nitrogen or air in SI units, with the Shakhov model.
    pub fn named(name: &str) -> Result<Self> {
        let Some(&(_, gamma, molar_mass, prandtl, reference, exponent)) =
            NAMED_GASES.iter().find(|gas| gas.0.eq_ignore_ascii_case(name.trim()))
        else {
            fail!(
                Input,
                "unknown gas \"{name}\"; the named gases are {}",
                NAMED_GASES.map(|gas| gas.0).join(", ")
            );
        };
        Ok(Self {
            gamma,
            gas_constant: MOLAR_GAS_CONSTANT / molar_mass,
            model: Model::Shakhov { prandtl },
            collision_time: CollisionTime::Viscosity { reference, temperature: 273.0, exponent },
        })
    }

    /// Of the gas without its `velocity_z`, which [`Self::conserved_3d`] keeps.
    pub fn conserved(&self, state: &Primitive) -> Conserved {
        let planar = Primitive { velocity_z: 0.0, ..*state };
        Conserved::of(planar.equilibrium(self.gas_constant).state::<PLANAR>(self.gamma))
    }

    pub fn conserved_3d(&self, state: &Primitive) -> Conserved3d {
        Conserved3d::of(state.equilibrium(self.gas_constant).state::<VARIABLES>(self.gamma))
    }

    pub fn primitive(&self, state: Conserved) -> Primitive {
        self.primitive_3d(state.into())
    }

    pub fn primitive_3d(&self, state: Conserved3d) -> Primitive {
        let temperature = self.theta(state.state()) / self.gas_constant;
        Primitive::new_3d(state[0], [1, 2, 3].map(|k| state[k] / state[0]), temperature)
    }

    /// θ = RT.
    #[inline(always)]
    pub(crate) fn theta(&self, state: State) -> f64 {
        (self.gamma - 1.0) * state.specific_internal_energy()
    }

    /// The internal degrees of freedom K = 2/(γ − 1) − D: all but the `resolved` velocity dimensions.
    pub(crate) fn internal_freedoms(&self, resolved: usize) -> f64 {
        internal_freedoms(self.gamma, resolved)
    }

    pub(crate) fn validate(&self, cells: usize) -> Result<()> {
        let gamma = self.gamma;
        require!(gamma > 1.0 && gamma <= 3.0, Input, "gamma must lie in (1, 3], but is {}", Number(gamma));
        require_positive("the gas constant", self.gas_constant)?;
        match self.model {
            Model::Bgk => {}
            Model::Shakhov { prandtl } => {
                // At 2 and beyond, the target would amplify the heat flux that it is built from.
                require!(
                    prandtl > 0.0 && prandtl < 2.0,
                    Input,
                    "the Prandtl number {} is outside (0, 2)",
                    Number(prandtl)
                );
            }
            Model::EsBgk { prandtl } => {
                let monatomic = (gamma - 5.0 / 3.0).abs() < 1e-3;
                require!(
                    monatomic,
                    Input,
                    "ES-BGK needs gamma = 5/3, not {}; use the Shakhov model",
                    Number(gamma)
                );
                let allowed = (2.0 / 3.0 - 1e-3..2.0).contains(&prandtl);
                require!(
                    allowed,
                    Input,
                    "ES-BGK needs a Prandtl number from 2/3 to below 2, not {}",
                    Number(prandtl)
                );
            }
        }
        self.collision_time.validate(cells)
    }
}
