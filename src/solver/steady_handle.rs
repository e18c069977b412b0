//! The handle's calls for a steady solve.

use super::convergence::{Progress, Steady};
use super::handle::Solver;
use super::opening::Job;
use super::plan::{Plan, plan_steady};
use crate::coupling::StateView;
use crate::runtime::error::Result;
use crate::runtime::link::{Request, lock, missing_communicator};

impl Solver {
    /// Solves for the steady flow, from the host's state, and writes it there. The host takes no step, and can go on
    /// marching afterwards. `go_on` sees each iteration; if it returns false on any block, the solve ends with what it
    /// has. One that does not meet its tolerance writes what it has too, and fails with
    /// [`NotConverged`](crate::ErrorKind::NotConverged).
    pub fn solve_steady(
        &mut self,
        state: &mut StateView,
        settings: Steady,
        mut go_on: impl FnMut(&Progress) -> bool,
    ) -> Result<Progress> {
        if self.lacks_communicator() {
            missing_communicator()?;
        }
        let mut request = self.begin_steady(state, settings)?;
        while request == Request::Watch {
            if !go_on(&self.progress()) {
                self.stop_steady()?;
            }
            request = self.resume(state)?;
        }
        Ok(self.progress())
    }

    /// Begins the same by reverse communication. After each iteration it asks [`Request::Watch`].
    pub fn begin_steady(&mut self, state: &mut StateView, settings: Steady) -> Result<Request> {
        self.engine()?;
        *lock(&self.watch) = Default::default();
        self.launch(Some(state), Job::Steady(settings), settings.validate())
    }

    /// That of the steady solve under way, or of the last one.
    pub fn progress(&self) -> Progress {
        lock(&self.watch).progress
    }

    /// During a [`Request::Watch`]: once it is resumed, the solve ends on all blocks with what it has.
    pub fn stop_steady(&mut self) -> Result<()> {
        self.expect(&[Request::Watch], "stopping the steady solver")?;
        lock(&self.watch).is_stopped = true;
        Ok(())
    }

    /// [`Self::plan`] for a steady solve. Its step is infinite.
    pub fn plan_steady(&mut self, state: &StateView) -> Result<Plan> {
        self.read_state(state)?;
        plan_steady(self.engine_mut()?)
    }
}
