//! How a computation waits for the host.
//!
//! A step is an `async` function. Where it needs other blocks or the host's solver, it leaves a request in a
//! mailbox and suspends. So one piece of code serves callbacks and reverse communication alike.

use std::future::poll_fn;
use std::mem::{swap, take};
use std::pin::pin;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::task::{Context, Poll, Waker};

use crate::boundary::{Boundaries, Boundary};
use crate::error::{Error, ErrorKind, Result, fail};
use crate::memory::{array_of, filled};
use crate::mesh::Side;

/// What a suspended operation asks of the host.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Request {
    /// Nothing: the operation is complete.
    #[default]
    Done,
    /// Take your own step on the state as it now is, then call `finish`.
    Advance,
    /// Solve for the collided state with the uncollided sources, then call `relabel`.
    Collide,
    /// Move the face buffers between neighbouring blocks, then call `resume`.
    Exchange,
    /// Replace each value of `reduction` by its maximum over all blocks, then call `resume`.
    Reduce,
}

/// Buffers for the sides of a block. What a block sends on a side, its neighbour receives on the opposite one.
#[derive(Clone, Debug, Default)]
pub struct Faces {
    pub(crate) send: [Vec<f64>; 4],
    pub(crate) receive: [Vec<f64>; 4],
    neighbours: [bool; 4],
    periodic: [bool; 4],
}

impl Faces {
    /// Buffers of `length(side)` numbers on each periodic or neighbour side.
    pub(crate) fn new(boundaries: &Boundaries, length: impl Fn(Side) -> usize) -> Result<Self> {
        let sides = [0, 1, 2, 3].map(|side| Side::ALL[side]);
        let buffer = |side: usize| {
            filled(if boundaries.is_connected(sides[side]) { length(sides[side]) } else { 0 }, 0.0)
        };
        Ok(Self {
            send: array_of(buffer)?,
            receive: array_of(buffer)?,
            neighbours: sides.map(|side| boundaries.is(side, Boundary::Neighbour)),
            periodic: sides.map(|side| boundaries.is(side, Boundary::Periodic)),
        })
    }

    /// What to send, and where to receive, on every side in the order of [`Side::ALL`].
    /// Both have the same length, which is zero on a side without a neighbour.
    pub fn buffers(&mut self) -> impl Iterator<Item = (&[f64], &mut [f64])> {
        self.send.iter().zip(&mut self.receive).zip(self.neighbours).map(|((send, receive), is_neighbour)| {
            let length = if is_neighbour { send.len() } else { 0 };
            (&send[..length], &mut receive[..length])
        })
    }

    pub(crate) fn outgoing<T: bytemuck::Pod>(&mut self, side: Side) -> &mut [T] {
        bytemuck::cast_slice_mut(&mut self.send[side as usize])
    }

    pub(crate) fn incoming<T: bytemuck::Pod>(&self, side: Side) -> &[T] {
        bytemuck::cast_slice(&self.receive[side as usize])
    }
}

/// The host's way to other blocks. Every block makes the same calls in the same order, on the calling thread.
pub trait Communicator: Send {
    fn exchange(&mut self, faces: &mut Faces) -> Result<()>;

    /// Replaces each value by its maximum over all blocks, those without cells included.
    fn reduce_max(&mut self, values: &mut [f64]) -> Result<()>;
}

/// The most values in one reduction.
const MAX_REDUCTION: usize = 32;
/// The most that [`Link::agree`] takes, beside its own code of an error.
pub(crate) const MAX_AGREED: usize = MAX_REDUCTION - 1;

/// What passes between a suspended computation and the host.
#[derive(Default)]
pub(crate) struct Mail {
    pub request: Request,
    pub faces: Faces,
    values: [f64; MAX_REDUCTION],
    value_count: usize,
    /// Set by the host's side to end the computation at once.
    pub abort: Option<Error>,
    /// A fault on the host's side, which the next [`Link::agree`] tells to every block.
    pub fault: Option<Error>,
    /// Exchanges and reductions so far.
    pub traffic: [u64; 2],
}

impl Mail {
    pub fn reduction(&mut self) -> &mut [f64] {
        &mut self.values[..self.value_count]
    }

    /// Answers an exchange or a reduction. A failure ends the computation.
    pub fn serve(&mut self, communicator: &mut dyn Communicator) {
        let outcome = match self.request {
            Request::Exchange => communicator.exchange(&mut self.faces),
            _ => communicator.reduce_max(self.reduction()),
        };
        self.abort = outcome.err();
    }
}

/// Locks data that only one thread uses at a time; a panic elsewhere leaves it valid.
pub(crate) fn lock<T>(shared: &Mutex<T>) -> MutexGuard<'_, T> {
    shared.lock().unwrap_or_else(PoisonError::into_inner)
}

/// A computation's end of the mailbox.
#[derive(Clone)]
pub(crate) struct Link {
    mail: Arc<Mutex<Mail>>,
    pub distributed: bool,
}

impl Link {
    pub fn new(distributed: bool) -> Self {
        Self { mail: Arc::default(), distributed }
    }

    pub fn mail(&self) -> MutexGuard<'_, Mail> {
        lock(&self.mail)
    }

    /// Suspends until the host has answered.
    pub async fn ask(&self, request: Request) -> Result<()> {
        self.mail().request = request;
        let mut waited = false;
        poll_fn(|_| if std::mem::replace(&mut waited, true) { Poll::Ready(()) } else { Poll::Pending }).await;
        take(&mut self.mail().abort).map_or(Ok(()), Err)
    }

    /// Fills `faces.receive` on every periodic or neighbour side.
    pub async fn exchange(&self, faces: &mut Faces) -> Result<()> {
        for side in (0..4).filter(|&side| faces.periodic[side]) {
            faces.receive[side].copy_from_slice(&faces.send[side ^ 1]);
        }
        if !self.distributed {
            return Ok(());
        }
        swap(&mut self.mail().faces, faces);
        let outcome = self.ask(Request::Exchange).await;
        let mut mail = self.mail();
        mail.traffic[0] += 1;
        swap(&mut mail.faces, faces);
        outcome
    }

    /// Takes maxima over all blocks, and fails on all of them if `outcome` is an error on any.
    pub async fn agree(&self, outcome: Result<()>, values: &mut [f64]) -> Result<()> {
        let outcome = self.mail().fault.take().map_or(outcome, Err);
        if !self.distributed {
            return outcome;
        }
        {
            let mut mail = self.mail();
            mail.values[0] = outcome.as_ref().map_or_else(|error| f64::from(error.kind() as u8), |()| 0.0);
            mail.values[1..=values.len()].copy_from_slice(values);
            mail.value_count = values.len() + 1;
            mail.traffic[1] += 1;
        }
        self.ask(Request::Reduce).await?;
        let mail = self.mail();
        values.copy_from_slice(&mail.values[1..=values.len()]);
        // Every block reports the same kind, so that all of them retry or all give up.
        match (ErrorKind::from_code(mail.values[0]), outcome) {
            (None, outcome) => outcome,
            (Some(kind), Err(own)) => Err(Error::new(kind, own.to_string())),
            (Some(kind), Ok(())) => {
                Err(Error::new(kind, format!("another block failed ({kind:?}); its own error says why")))
            }
        }
    }

    /// Runs a computation that only exchanges and reduces, to its end.
    pub fn run<T>(
        &self,
        computation: impl Future<Output = Result<T>>,
        communicator: &mut Option<Box<dyn Communicator>>,
    ) -> Result<T> {
        let mut computation = pin!(computation);
        loop {
            if let Poll::Ready(outcome) = computation.as_mut().poll(&mut Context::from_waker(Waker::noop())) {
                return outcome;
            }
            match communicator {
                Some(communicator) => self.mail().serve(communicator.as_mut()),
                None => self.mail().abort = missing_communicator().err(),
            }
        }
    }
}

pub(crate) fn missing_communicator() -> Result<()> {
    fail!(CallOrder, "this block is one of several, so it needs a communicator, or reverse communication");
}
