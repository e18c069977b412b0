//! The `[time]` and `[output]` sections.

use rarefy::{Config, EulerHost3d, Limiter, Scheme, Steady};

use super::entry::{Entry, Table};
use crate::failure::Result;

pub const KEYS: [&str; 10] = [
    "end",
    "steady",
    "max_iterations",
    "cfl",
    "max_step",
    "scheme",
    "conservation_fix",
    "continuum_tolerance",
    "limiter",
    "tvb",
];
pub const OUTPUT_KEYS: [&str; 2] = ["every", "checkpoint_every"];

const STEADY: &str = "steady";
const MAX_SNAPSHOTS: f64 = 1e5;

/// How a run goes through time.
pub struct Stepping {
    pub scheme_name: &'static str,
    /// Whether the host runs alone.
    pub is_euler: bool,
    /// The settings of the direct solver, if that takes the place of time steps. Then `end` is infinite.
    pub direct: Option<Steady>,
    pub limiter: Limiter,
    pub cfl: Option<f64>,
    pub max_step: Option<f64>,
    pub end: f64,
    pub steady: Option<f64>,
    pub snapshot_every: Option<f64>,
    pub checkpoint_every: Option<f64>,
}

impl Stepping {
    pub(super) fn read(
        time: &Table,
        output: &Table,
        settings: &mut Config,
        warnings: &mut Vec<String>,
    ) -> Result<Self> {
        let scheme_name = read_scheme(time, settings)?;
        if scheme_name == STEADY {
            return Self::read_direct(time, output);
        }
        let end = time.require("end")?.non_negative()?;
        let steady = time.read("steady", Entry::positive)?;
        // A cell that is left to the host has no viscosity, so a transient would freeze there and look steady.
        if steady.is_some() && std::mem::take(&mut settings.continuum_tolerance) > 0.0 {
            let given = time.get("continuum_tolerance").filter(|_| scheme_name == "blended");
            warnings.extend(given.map(|entry| {
                format!(
                    "{}: is taken as 0, since time.steady needs the viscosity of every cell",
                    entry.place()
                )
            }));
        }
        let snapshot_every =
            output.read("every", |entry| match entry.positive()? {
                every if end / every <= MAX_SNAPSHOTS => Ok(every),
                every => Err(entry
                    .fault(format!("that makes {:.1e} snapshots; the most is {MAX_SNAPSHOTS}", end / every))),
            })?;
        Ok(Self {
            scheme_name,
            is_euler: scheme_name == "euler",
            direct: None,
            limiter: read_limiter(time, settings)?,
            cfl: time.read("cfl", Entry::positive)?,
            max_step: time.read("max_step", Entry::positive)?,
            end,
            steady,
            snapshot_every,
            checkpoint_every: output.read("checkpoint_every", Entry::positive)?,
        })
    }

    fn read_direct(time: &Table, output: &Table) -> Result<Self> {
        let (cause, reason, mut settings) = (time.get("scheme"), "with the steady scheme", Steady::default());
        time.refuse(&["end", "cfl", "max_step"], cause.as_ref(), reason)?;
        output.refuse(&OUTPUT_KEYS, cause.as_ref(), reason)?;
        let tolerance = time.read("steady", |entry| match entry.positive()? {
            tolerance if tolerance < 1.0 => Ok(tolerance),
            _ => Err(entry.fault("expected a tolerance below 1")),
        })?;
        settings.tolerance = tolerance.unwrap_or(settings.tolerance);
        settings.max_iterations =
            time.read("max_iterations", Entry::count)?.map_or(settings.max_iterations, |most| most as u64);
        Ok(Self {
            scheme_name: STEADY,
            is_euler: false,
            direct: Some(settings),
            limiter: Limiter::Auto,
            cfl: None,
            max_step: None,
            end: f64::INFINITY,
            steady: None,
            snapshot_every: None,
            checkpoint_every: None,
        })
    }
}

/// The key that asks for the direct solver, if it does.
pub(super) fn direct_solver<'a>(time: &Table<'a>) -> Option<Entry<'a>> {
    time.get("scheme").filter(|entry| entry.choice(&[(STEADY, ())]).is_ok())
}

fn read_scheme(time: &Table, settings: &mut Config) -> Result<&'static str> {
    let conservation_fix = time.read("conservation_fix", Entry::flag)?.unwrap_or(true);
    let schemes = [
        ("blended", Scheme::Blended),
        ("berk2", Scheme::Berk2),
        ("berk2-bdf2", Scheme::Berk2Bdf2 { conservation_fix }),
        ("imex2", Scheme::Imex2),
        ("imex3", Scheme::Imex3),
        // The host alone steps just as it does under the blended scheme.
        ("euler", Scheme::Blended),
        (STEADY, Scheme::Blended),
    ];
    let choices = schemes.map(|scheme| (scheme.0, scheme));
    let (name, scheme) = time.read("scheme", |entry| entry.choice(&choices))?.unwrap_or(schemes[0]);
    settings.scheme = scheme;
    time.read("scheme", |entry| entry.verify(settings))?;

    let (cause, reason) = (time.get("scheme"), format!("with the {name} scheme"));
    let has_host = !name.starts_with("imex") && name != STEADY;
    let uses = [
        ("conservation_fix", name == "berk2-bdf2"),
        ("continuum_tolerance", name == "blended"),
        ("limiter", has_host),
        ("tvb", has_host),
        ("max_iterations", name == STEADY),
    ];
    for (key, _) in uses.iter().filter(|(_, is_used)| !is_used) {
        time.refuse(&[key], cause.as_ref(), &reason)?;
    }
    if let Some(entry) = time.get("continuum_tolerance") {
        settings.continuum_tolerance = entry.number()?;
        entry.verify(settings)?;
    }
    Ok(name)
}

fn read_limiter(time: &Table, settings: &Config) -> Result<Limiter> {
    let tvb = Limiter::Tvb(time.read("tvb", Entry::non_negative)?.unwrap_or(20.0));
    let limiter = time.read("limiter", |entry| {
        let limiter = entry.choice(&[("auto", Limiter::Auto), ("none", Limiter::None), ("tvb", tvb)])?;
        EulerHost3d::new(settings, limiter).map(|_| limiter).map_err(|error| entry.fault(error))
    })?;
    if limiter != Some(tvb) {
        time.refuse(&["tvb"], time.get("limiter").as_ref(), "unless limiter = \"tvb\"")?;
    }
    Ok(limiter.unwrap_or_default())
}
