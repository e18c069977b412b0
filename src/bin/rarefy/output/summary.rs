//! `summary.json`.

use rarefy::Simd;
use serde_json::{Map, Value, json};

use crate::case::grid_name;
use crate::failure::{Failure, Result};
use crate::flow::Flow;
use crate::ledger::{Ledger, Passage};

/// Why the time loop stopped.
pub enum Ending {
    End,
    Steady,
    Interrupted,
    Failed(Failure),
}

/// How a run went.
pub struct Account<'a> {
    pub ledger: &'a Ledger,
    pub ending: &'a Ending,
    pub seconds: f64,
    pub warnings: Vec<String>,
    /// Why the checkpoint could not be written.
    pub unsaved: Option<Failure>,
}

pub fn summary(flow: &Flow, account: &Account, final_totals: [f64; 4]) -> Result<Value> {
    let (case, ledger) = (flow.case, account.ledger);
    let totals = |sums: [f64; 4]| json!({ "mass": sums[0], "momentum": sums[1..=case.velocity_dimensions()], "energy": sums[3] });
    let axes = if flow.is_kinetic() { flow.solver.velocity_axes()? } else { Vec::new() };
    let grid = axes
        .iter()
        .map(|axis| json!({ "grid": grid_name(axis.kind), "range": axis.range, "points": axis.nodes.len() }));

    let (mut walls, mut sides) = (Map::new(), Map::new());
    for (side, passages) in case.sides.all().zip(&ledger.sides) {
        let stretches = || case.sides.stretches(side).iter().zip(passages);
        let on_walls: Vec<_> =
            stretches().filter(|(stretch, _)| stretch.is_wall()).map(|(_, passage)| passage).collect();
        if !on_walls.is_empty() {
            walls.insert(side.name().into(), mean_loads(&on_walls));
        }
        let listed = stretches().map(|(stretch, passage)| {
            json!({ "type": stretch.type_name(), "length": passage.length, "mass_flow": passage.mass_flow })
        });
        let mass_flow: f64 = passages.iter().map(|passage| passage.mass_flow).sum();
        sides.insert(
            side.name().into(),
            json!({ "mass_flow": mass_flow, "stretches": listed.collect::<Vec<_>>() }),
        );
    }

    Ok(json!({
        "version": env!("CARGO_PKG_VERSION"),
        "case": case.name,
        "scheme": case.stepping.scheme_name,
        "status": match account.ending {
            Ending::End => "end",
            Ending::Steady => "steady",
            Ending::Interrupted => "interrupted",
            Ending::Failed(_) => "failed",
        },
        "steps": ledger.steps,
        "time": ledger.time,
        "seconds": account.seconds,
        "cells": case.mesh.cell_count(),
        "velocities": axes.iter().map(|axis| axis.nodes.len()).reduce(|a, b| a * b).unwrap_or(0),
        "velocity_axes": grid.collect::<Vec<_>>(),
        "simd": match flow.solver.simd() {
            Simd::Avx512 => "avx512",
            Simd::Avx2 => "avx2",
            _ => "scalar",
        },
        "threads": case.settings.threads,
        "ranks": flow.world.size(),
        "warnings": account.warnings,
        "totals": { "initial": totals(ledger.initial_totals), "final": totals(final_totals) },
        "walls": walls,
        "sides": sides,
        "snapshots": ledger.snapshots,
        "steady_change": ledger.steady.change,
        "steady_error": ledger.steady.error,
        "counts": ledger.counts,
    }))
}

fn mean_loads(walls: &[&Passage]) -> Value {
    let length: f64 = walls.iter().map(|wall| wall.length).sum();
    let mean = |k: usize| walls.iter().map(|wall| wall.loads[k]).sum::<f64>() / length;
    json!({ "pressure": mean(0), "shear": mean(1), "heat_flux": mean(2) })
}
