//! A solver, what the C ABI keeps beside it, and the loop that answers its requests with callbacks.

use std::ffi::CString;
use std::sync::{Arc, Mutex};

use super::constants::*;
use super::float_environment::Environment;
use super::foreign_host::{ForeignHost, Shapes, describe_faces};
use super::pointers::Caller;
use super::settings;
use super::types::{rarefy_config, rarefy_host};
use crate::error::{Result, fail};
use crate::host::{Host, RungeKutta, StateView, self_test};
use crate::link::{lock, missing_communicator};
use crate::{Primitive, Request, Scheme, Solver};

pub(super) struct Session {
    pub solver: Solver,
    pub shapes: Shapes,
    pub gamma: f64,
    pub gas_constant: f64,
    pub prandtl: f64,
    /// Room for `rarefy_set_source`, which a host may call before every step.
    pub sources: Vec<Primitive>,
    pub self_test_warnings: Vec<String>,
    /// What `rarefy_get_warnings` last returned.
    pub warnings: CString,
    scheme: Scheme,
    distributed: bool,
    stages: RungeKutta,
    /// Shared with the host's collision function, if it has one.
    environment: Option<Arc<Mutex<Environment>>>,
}

impl Session {
    pub fn new(raw: &rarefy_config, caller: &Caller) -> Result<Self> {
        let environment = Arc::new(Mutex::new(caller.environment.get()));
        let config = settings::config(raw, caller, environment.clone())?;
        Ok(Self {
            shapes: Shapes::new(&config.mesh, config.points),
            gamma: config.gas.gamma,
            gas_constant: config.gas.gas_constant,
            prandtl: settings::prandtl_number(config.gas.model).unwrap_or(1.0),
            sources: Vec::new(),
            self_test_warnings: Vec::new(),
            warnings: CString::default(),
            scheme: config.scheme,
            distributed: config.is_distributed(),
            stages: RungeKutta::new(&config),
            environment: raw.collision_function.map(|_| environment),
            solver: Solver::new(config)?,
        })
    }

    pub fn note_environment(&self, caller: &Caller) {
        if let Some(environment) = &self.environment {
            *lock(environment) = caller.environment.get();
        }
    }

    pub fn host<'a>(&self, caller: &'a Caller, host: *const rarefy_host) -> Result<ForeignHost<'a>> {
        ForeignHost::new(caller, host, self.shapes)
    }

    /// Makes room for the stages ahead of the first step.
    pub fn prepare(&mut self, host: &ForeignHost) {
        if host.raw.rhs.is_some() {
            self.stages.allocate();
        }
    }

    /// Moves the solver on, then answers its exchanges and reductions for as long as the host has callbacks.
    pub fn drive(
        &mut self,
        host: &ForeignHost,
        first: impl FnOnce(&mut Solver, &mut StateView) -> Result<Request>,
    ) -> Result<Request> {
        let mut state = host.state()?;
        let mut request = first(&mut self.solver, &mut state)?;
        while let Some(link) = &host.communicator {
            let outcome = match request {
                Request::Exchange => host.caller.exchange(link, &describe_faces(self.solver.faces()?)),
                Request::Reduce => host.caller.reduce_max(link, self.solver.reduction()?),
                _ => break,
            };
            if let Err(error) = outcome {
                self.solver.abort(&mut state)?;
                return Err(error);
            }
            request = self.solver.resume(&mut state)?;
        }
        Ok(request)
    }

    /// [`Self::drive`] for reverse communication: the request that is left goes to the host.
    pub fn drive_for_host(
        &mut self,
        host: &ForeignHost,
        request: *mut i32,
        first: impl FnOnce(&mut Solver, &mut StateView) -> Result<Request>,
    ) -> Result<()> {
        let output = if request.is_null() && self.require_communicator(host).is_ok() {
            None
        } else {
            Some(host.caller.output(request, "request")?)
        };
        let outcome = self.drive(host, first);
        if let Some(output) = output {
            output.set(match self.solver.request() {
                Request::Done => RAREFY_REQUEST_DONE,
                Request::Advance => RAREFY_REQUEST_ADVANCE,
                Request::Collide => RAREFY_REQUEST_COLLIDE,
                Request::Exchange => RAREFY_REQUEST_EXCHANGE,
                Request::Reduce => RAREFY_REQUEST_REDUCE,
            });
        }
        outcome.map(drop)
    }

    fn require_communicator(&self, host: &ForeignHost) -> Result<()> {
        if self.distributed && host.communicator.is_none() { missing_communicator() } else { Ok(()) }
    }

    pub fn step(&mut self, mut host: ForeignHost, time: f64, dt: f64) -> Result<()> {
        self.require_communicator(&host)?;
        if !self.scheme.is_imex() {
            host.check_callbacks()?;
        }
        if self.drive(&host, |solver, state| solver.begin(state, time, dt))? == Request::Done {
            return Ok(());
        }
        let advanced = match host.raw.rhs {
            Some(_) => self.stages.with(&mut host).advance(time, dt),
            None => host.advance(time, dt),
        };
        if let Err(error) = host.state() {
            fail!(Input, "after the callback, {error}; mend it and call rarefy_abort");
        }
        self.drive(&host, |solver, state| match advanced.and_then(|()| host.report()) {
            Ok(report) => solver.finish(state, &report),
            Err(error) => solver.fail(state, error),
        })
        .map(drop)
    }

    pub fn self_test(&mut self, mut host: ForeignHost, time: f64) -> Result<()> {
        self.require_communicator(&host)?;
        host.check_callbacks()?;
        let (config, caller) = (self.solver.config()?, host.caller);
        let link = host.communicator.filter(|_| self.distributed);
        let reduce_max =
            &mut |values: &mut [f64]| link.map_or(Ok(()), |link| caller.reduce_max(&link, values));
        self.self_test_warnings = match host.raw.rhs {
            Some(_) => self_test(config, &mut self.stages.with(&mut host), time, reduce_max),
            None => self_test(config, &mut host, time, reduce_max),
        }?;
        Ok(())
    }
}
