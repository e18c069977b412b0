//! Keeps a suspended step between calls, in memory that is allocated once.

use std::pin::Pin;
use std::task::{Context, Poll, Waker};

use super::engine::Engine;
use super::opening::Job;
use crate::runtime::error::Result;

type Finished = (Box<Engine>, Result<bool>);

/// Owns the engine for as long as a job runs.
pub(super) trait Runner: Send {
    fn launch(&mut self, engine: Box<Engine>, job: Job);

    /// Runs the job until it waits for the host, or to its end.
    fn proceed(&mut self) -> Option<Finished>;
}

struct Slot<F> {
    make: fn(Box<Engine>, Job) -> F,
    future: Pin<Box<Option<F>>>,
}

impl<F: Future<Output = Finished> + Send> Runner for Slot<F> {
    fn launch(&mut self, engine: Box<Engine>, job: Job) {
        self.future.set(Some((self.make)(engine, job)));
    }

    fn proceed(&mut self) -> Option<Finished> {
        let Poll::Ready(finished) =
            self.future.as_mut().as_pin_mut()?.poll(&mut Context::from_waker(Waker::noop()))
        else {
            return None;
        };
        self.future.set(None);
        Some(finished)
    }
}

async fn run(mut engine: Box<Engine>, job: Job) -> Finished {
    let outcome = engine.run(job).await;
    (engine, outcome)
}

pub(super) fn new_runner() -> Box<dyn Runner> {
    Box::new(Slot { make: run, future: Box::pin(None) })
}
