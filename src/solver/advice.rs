//! Warnings about the velocity grid. They are kept as numbers, so that a step allocates nothing.

use bytemuck::{Pod, Zeroable};

use crate::config::{GridKind, MAX_HALF_RANGE_POINTS, MAX_VELOCITY_POINTS};
use crate::velocity::choice::density_penalty;
use crate::velocity::demand::Demand;
use crate::velocity::{Axis, Grid};

/// One way in which an axis failed the gas.
#[derive(Clone, Copy, Default, Pod, Zeroable)]
#[repr(C)]
struct Shortfall {
    /// 0 if it never happened, 1 if it did outside this block's cells, 2 if at `position`.
    seen: f64,
    time: f64,
    position: [f64; 2],
}

/// Its layout is part of the checkpoint format.
#[derive(Clone, Copy, Default, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Advice {
    /// For each axis: too narrow, and too coarse.
    shortfalls: [[Shortfall; 2]; 2],
    /// For each axis, the range and the gap that would have served so far.
    ranges: [[f64; 2]; 2],
    gaps: [f64; 2],
    /// A flag: a better grid did not fit in memory, so this one stays.
    pub out_of_memory: f64,
}

impl Advice {
    /// `locate` finds the position of a cell whose own demand passes the test that it is given.
    pub fn note(
        &mut self,
        demand: &Demand,
        index: usize,
        axis: &Axis,
        time: f64,
        locate: impl Fn(&dyn Fn(&Demand) -> bool) -> Option<[f64; 2]>,
    ) {
        let tests = [Demand::exceeds_range, Demand::exceeds_resolution];
        for (shortfall, test) in self.shortfalls[index].iter_mut().zip(tests) {
            if !test(demand, index, axis) {
                continue;
            }
            if shortfall.seen == 0.0 {
                let position = locate(&|own| test(own, index, axis));
                *shortfall = Shortfall {
                    seen: if position.is_some() { 2.0 } else { 1.0 },
                    time,
                    position: position.unwrap_or_default(),
                };
            }
            let (([low, high], gap), range, known) =
                (demand.advice(index), &mut self.ranges[index], &mut self.gaps[index]);
            (*range, *known) = if *known == 0.0 {
                ([low, high], gap)
            } else {
                ([range[0].min(low), range[1].max(high)], known.min(gap))
            };
        }
    }

    /// Forgets the shortfalls of the `old` axes that the `new` ones improve on. A step notes again what still holds.
    pub fn carry_over(&mut self, old: &[Axis], new: &[Axis]) {
        for (index, (old, new)) in old.iter().zip(new).enumerate() {
            let ([old_low, old_high], [low, high]) = (old.spec.range, new.spec.range);
            let improves = [low < old_low || high > old_high, new.spec.mean_gap() < old.spec.mean_gap()];
            for (shortfall, _) in
                self.shortfalls[index].iter_mut().zip(improves).filter(|(_, improves)| *improves)
            {
                *shortfall = Shortfall::default();
            }
            if self.shortfalls[index].iter().all(|shortfall| shortfall.seen == 0.0) {
                (self.ranges[index], self.gaps[index]) = ([0.0; 2], 0.0);
            }
        }
        self.out_of_memory = 0.0;
    }

    pub fn warnings(&self, grid: &Grid, space_dimensions: usize) -> Vec<String> {
        let mut warnings = Vec::new();
        for (index, axis) in grid.resolved().iter().enumerate() {
            let ([low, high], spec) = (self.ranges[index], axis.spec);
            let (low, high) =
                if axis.is_symmetric() { (low.min(-high), high.max(-low)) } else { (low, high) };
            let points = 2.0 * (0.5 * (high - low) / self.gaps[index] * density_penalty(spec.kind)).ceil();
            let remedy = if points > MAX_VELOCITY_POINTS as f64 {
                format!(
                    "no grid of at most {MAX_VELOCITY_POINTS} points spans [{low:.3e}, {high:.3e}] finely enough"
                )
            } else {
                let needs_kind = spec.kind == GridKind::HalfRange && points > MAX_HALF_RANGE_POINTS as f64;
                let kind = if needs_kind { "velocity.grid = \"uniform\", " } else { "" };
                format!("set {kind}velocity.range = [{low:.3e}, {high:.3e}] and velocity.points = {points}")
            };
            let faults = ["too narrow for gas this hot or fast", "too coarse for gas this cold"];
            for (shortfall, fault) in
                self.shortfalls[index].iter().zip(faults).filter(|(shortfall, _)| shortfall.seen > 0.0)
            {
                let place = match (shortfall.seen > 1.0, shortfall.position, space_dimensions) {
                    (false, ..) => "a boundary, the source or another block".to_string(),
                    (_, [x, _], 1) => format!("x = {x:.4e}"),
                    (_, [x, y], _) => format!("x = {x:.4e}, y = {y:.4e}"),
                };
                warnings.push(format!(
                    "the velocity grid in {} ({} points over [{:.3e}, {:.3e}]) is {fault}, first at {place} at t = {:.4e}; {remedy}",
                    ["x", "y"][index],
                    spec.points,
                    spec.range[0],
                    spec.range[1],
                    shortfall.time,
                ));
            }
        }
        if self.out_of_memory > 0.0 {
            warnings.push(
                "the velocity grid stopped adapting, because a better one does not fit in memory".into(),
            );
        }
        warnings
    }
}
