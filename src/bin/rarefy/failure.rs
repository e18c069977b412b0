//! Why the command ends early, and with which exit status.

use std::fmt::Display;
use std::path::Path;

use rarefy::{Error, ErrorKind};

#[derive(Clone, Debug)]
pub struct Failure {
    pub status: u8,
    pub message: String,
}

pub type Result<T> = std::result::Result<T, Failure>;

impl Failure {
    pub fn run(message: impl Into<String>) -> Self {
        Self { status: 1, message: message.into() }
    }

    pub fn input(message: impl Into<String>) -> Self {
        Self { status: 2, message: message.into() }
    }

    pub fn writing(path: &Path, error: impl Display) -> Self {
        Self::run(format!("cannot write {}: {error}", path.display()))
    }
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        match error.kind() {
            ErrorKind::Input | ErrorKind::State | ErrorKind::Memory | ErrorKind::Checkpoint => {
                Self::input(error.to_string())
            }
            _ => Self::run(error.to_string()),
        }
    }
}
