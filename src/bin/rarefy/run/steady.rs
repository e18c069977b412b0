//! Watches for a steady state.
//!
//! A window lasts one sound-crossing time. Its change is the farthest that the state strays from where it began,
//! because a sound wave is back where it began at the end of just such a window.

use serde::{Deserialize, Serialize};

use crate::flow::Flow;

#[derive(Clone, Default, Serialize, Deserialize)]
pub struct SteadyWatch {
    /// The relative change in the last whole window.
    pub change: Option<f64>,
    window: Option<Window>,
}

#[derive(Clone, Serialize, Deserialize)]
struct Window {
    end: f64,
    /// What counts as large, for each conserved variable.
    scales: [f64; 4],
    change: f64,
    /// The host's state at the start: this rank's part, or in a checkpoint all of it.
    reference: Vec<[f64; 4]>,
}

impl Window {
    /// Collective.
    fn open(flow: &Flow, time: f64) -> Self {
        let (gas, state) = (&flow.case.settings.gas, flow.host.state());
        let mut largest = [0.0_f64; 3];
        for &point in state {
            let values = [point[0], point[3], gas.primitive(point).temperature];
            largest.iter_mut().zip(values).for_each(|(most, value)| *most = most.max(value));
        }
        flow.world.reduce_max(&mut largest);
        let [density, energy, temperature] = largest;
        let sound_speed = (gas.gamma * gas.gas_constant * temperature).sqrt();
        Self {
            end: time + flow.case.length() / sound_speed,
            scales: [density, density * sound_speed, density * sound_speed, energy],
            change: 0.0,
            reference: state.iter().map(|point| point.0).collect(),
        }
    }
}

impl SteadyWatch {
    /// Opens a window if the case asks for one and no checkpoint has brought one. Collective.
    pub fn begin(&mut self, flow: &Flow, time: f64) {
        match flow.case.stepping.steady {
            None => *self = Self::default(),
            Some(_) => drop(self.window.get_or_insert_with(|| Window::open(flow, time))),
        }
    }

    /// Collective.
    pub fn observe(&mut self, flow: &Flow, time: f64) {
        let Some(window) = &mut self.window else { return };
        let mut farthest = [0.0_f64; 4];
        for (now, then) in flow.host.state().iter().zip(&window.reference) {
            for k in 0..4 {
                farthest[k] = farthest[k].max((now[k] - then[k]).abs());
            }
        }
        window.change = (0..4).map(|k| farthest[k] / window.scales[k]).fold(window.change, f64::max);
        if time >= window.end {
            flow.world.reduce_max(std::slice::from_mut(&mut window.change));
            self.change = Some(window.change);
            *window = Window::open(flow, time);
        }
    }

    pub fn is_below(&self, tolerance: f64) -> bool {
        self.change.is_some_and(|change| change < tolerance)
    }

    /// The warning of a run that came to its end first.
    pub fn shortfall(&self, tolerance: f64) -> String {
        let finding = match self.change {
            Some(change) => {
                format!("the change in a sound-crossing time is {change:.1e}, not below {tolerance:e}")
            }
            None => "sound has not yet crossed the domain".into(),
        };
        format!("the flow is not steady at time.end: {finding}; raise time.end, and go on with --resume")
    }

    /// Makes it describe the whole mesh on the root, for a checkpoint. Collective.
    pub fn gather(&mut self, flow: &Flow) {
        if let Some(window) = &mut self.window {
            flow.world.reduce_max(std::slice::from_mut(&mut window.change));
            window.reference = flow.layout.gather(flow.world, std::mem::take(&mut window.reference));
        }
    }

    /// The inverse of `gather`.
    pub fn keep_own_part(&mut self, flow: &Flow) {
        if let Some(window) = &mut self.window {
            window.reference = flow.layout.part(flow.world.rank(), &window.reference);
        }
    }
}
