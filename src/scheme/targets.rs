//! The heat flux of Shakhov's model, or the stress of ES-BGK, in the targets of each stage.

use super::blended::{EXTRAPOLATION, G};
use super::{Kinetics, Setting};
use crate::collision::{Equilibria, Excess, Grad, Relaxation, Target};
use crate::field::{Activity, Field, HalfFluxes, Moments};
use crate::simd::{LANES, Lanes, Pack, dispatch};
use crate::velocity::Grid;
use crate::workers::{BATCHES_A_TASK, for_each_part};

#[inline(always)]
fn stored<V: Lanes>(target: &Target, batch: usize) -> Excess<V> {
    let excess = &target.shapes[batch].excess;
    [V::load(&excess[0]), V::load(&excess[1]), V::load(&excess[2])]
}

impl Kinetics {
    /// Gives `targets[0]` the excess that the fitted f has now, on the Maxwellians of `equilibria[on]`.
    pub(super) fn lag_target(&mut self, setting: &Setting, activity: &Activity, on: usize) {
        let Some(model) = Relaxation::new(setting.config.gas.model, &self.grid) else { return };
        for_each_part!(
            setting.workers,
            (self.targets[0].shapes, BATCHES_A_TASK),
            |chunk, shapes| dispatch!(setting.space.isa, V => {
                for (batch, shape) in activity.active_in(chunk, shapes) {
                    let frame = &self.equilibria[0].frames[batch];
                    let maxwellian = Grad::<V>::maxwellian(frame, self.grid.hidden);
                    let gas = self.fit.moments(&self.f, &self.grid, batch, &maxwellian);
                    let excess = model.excess(&gas, &maxwellian, frame.centre(), V::zero());
                    *shape = model.shape(&self.equilibria[on].frames[batch], &excess);
                }
            })
        );
    }

    /// The targets of the blended scheme's two implicit stages, from the predictor in `next`.
    ///
    /// Lagging the excess, or reusing the first stage's in the second, would drop the order to 1. The first
    /// stage's target is a mean of `targets[0]` and of one at the end of the step. `targets[1]` becomes the sum of
    /// that one and the second stage's own, and what they add to the flux of f1 goes into `first_fluxes`.
    pub(super) fn solve_stage_targets(
        &mut self,
        setting: &Setting,
        activity: &Activity,
        collisions: &[Vec<Pack>; 2],
        weights: &[Vec<Pack>; 4],
        first_fluxes: &mut HalfFluxes,
    ) {
        let Some(model) = Relaxation::new(setting.config.gas.model, &self.grid) else { return };
        let [lagging, leading] = &mut self.targets;
        for_each_part!(
            setting.workers,
            (leading.shapes, BATCHES_A_TASK),
            |chunk, shapes| dispatch!(setting.space.isa, V => {
                for (batch, shape) in activity.active_in(chunk, shapes) {
                    let (start, end) = (&self.equilibria[0].frames[batch], &self.equilibria[1].frames[batch]);
                    let (m0, m1) = (Grad::<V>::maxwellian(start, self.grid.hidden), Grad::maxwellian(end, self.grid.hidden));
                    let (r0, r1) = (V::load(&collisions[0][batch]), V::load(&collisions[1][batch]));
                    let lagged = stored(lagging, batch);
                    let (f0, g0) = (Grad::measured(&Moments::load(&self.next, &self.grid, batch)), model.target_moments(m0, &lagged));
                    // f plus the streaming of the predictor.
                    let streamed = f0.moved(r0, &g0, &f0);

                    let ((u0, theta0), (u1, theta1)) = (start.centre::<V>(), end.centre::<V>());
                    let centre = ([u0[0] + (u1[0] - u0[0]) * G, u0[1] + (u1[1] - u0[1]) * G], theta0 + (theta1 - theta0) * G);
                    let rate = r0 / (r0 / r1 * G + (1.0 - G));
                    let mut beyond = model.excess(&streamed, &m0.moved(V::splat(G), &m0, &m1), centre, rate);
                    for k in 0..3 {
                        beyond[k] = (beyond[k] - lagged[k] * (1.0 - G)) * (1.0 / G);
                    }

                    let (of_start, of_end) = (V::load(&weights[1][batch]), V::load(&weights[2][batch]));
                    let f = self.fit.moments(&self.f, &self.grid, batch, &m0);
                    let given = streamed.moved(V::splat(EXTRAPOLATION), &f, &f0).moved(of_start, &f0, &g0);
                    let given = given.moved(of_end, &f0, &model.target_moments(m1, &beyond));
                    let mut last = model.excess(&given, &m1, end.centre(), r1);
                    let (share, mut carried) = (of_end / (of_end + r1), lagged);
                    for k in 0..3 {
                        last[k] = share.mul_add(beyond[k] - last[k], last[k]);
                        carried[k] = (of_start * lagged[k] + of_end * beyond[k]) * 0.5;
                    }
                    *shape = model.shape(end, &last);
                    shape.excess = [carried[0].pack(), carried[1].pack(), carried[2].pack()];
                }
            })
        );
        // That excess is a difference over the step, so how its flux divides between the halves hardly matters.
        dispatch!(setting.space.isa, V => {
            for batch in activity.active_batches() {
                let (u0, u1) = (self.equilibria[0].frames[batch].centre::<V>().0, self.equilibria[1].frames[batch].centre::<V>().0);
                let u = [u0[0] + (u1[0] - u0[0]) * G, u0[1] + (u1[1] - u0[1]) * G];
                for axis in 0..setting.space.dimensions {
                    let [a, b, c, d] = model.excess_flux(&stored(leading, batch), u, axis);
                    let fluxes = V::transpose([a, b, c, d, a, b, c, d]);
                    for (lane, out) in first_fluxes.axes[axis][batch * LANES..][..LANES].iter_mut().enumerate() {
                        *out = (V::load(out) + fluxes[lane]).pack();
                    }
                }
            }
        });
    }
}

/// The target toward which `gas` relaxes implicitly, without streaming.
pub(super) fn solve_local_target(
    setting: &Setting,
    grid: &Grid,
    gas: &Field,
    equilibria: &Equilibria,
    collisions: &[Pack],
    target: &mut Target,
) {
    let Some(model) = Relaxation::new(setting.config.gas.model, grid) else { return };
    dispatch!(setting.space.isa, V => {
        for (batch, frame) in equilibria.frames.iter().enumerate() {
            let (gas, maxwellian) = (Grad::<V>::measured(&Moments::load(gas, grid, batch)), Grad::maxwellian(frame, grid.hidden));
            target.shapes[batch] = model.shape(frame, &model.excess(&gas, &maxwellian, frame.centre(), V::load(&collisions[batch])));
        }
    });
}
