//! Collective operations made of `gather` and `reduce_max`. All ranks call each, in the same order.

use serde::Serialize;
use serde::de::DeserializeOwned;

use super::world::World;
use crate::failure::{Failure, Result};

impl World {
    pub fn is_root(&self) -> bool {
        self.rank() == 0
    }

    /// On the root, the items of all ranks in their order. Elsewhere, nothing.
    pub fn gather_items<T: Serialize + DeserializeOwned>(&self, items: Vec<T>) -> Vec<T> {
        let mut bytes = Vec::new();
        for item in &items {
            serde_json::to_writer(&mut bytes, item).expect("plain data can be written to memory");
            bytes.push(b'\n');
        }
        let bytes = self.gather(bytes);
        serde_json::Deserializer::from_slice(&bytes).into_iter().flatten().collect()
    }

    /// On the root, the messages of all ranks, each subject once.
    pub fn gather_messages(&self, texts: Vec<String>) -> Vec<String> {
        crate::messages::merge(&self.gather_items(vec![texts]))
    }

    pub fn max(&self, mut value: f64) -> f64 {
        self.reduce_max(std::slice::from_mut(&mut value));
        value
    }

    /// An all-reduce: fails on all ranks if `outcome` is a failure on any. The root gets every cause.
    pub fn reduce_status<T>(&self, outcome: Result<T>) -> Result<T> {
        let mut status = [outcome.as_ref().map_or_else(|failure| f64::from(failure.status), |_| 0.0)];
        self.reduce_max(&mut status);
        if status[0] == 0.0 {
            return outcome;
        }
        let causes = self.gather_messages(outcome.err().map(|failure| failure.message).into_iter().collect());
        Err(Failure { status: status[0] as u8, message: causes.join("\n") })
    }

    /// Does a job, such as writing a file, on the root alone.
    pub fn on_root(&self, job: impl FnOnce() -> Result<()>) -> Result<()> {
        self.reduce_status(if self.is_root() { job() } else { Ok(()) })
    }
}
