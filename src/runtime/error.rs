//! Errors: a kind that programs branch on, and a message that names the cause and the place.

use std::fmt;

/// What went wrong. After any error the solver and the host's state are as they were before the call.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// The step would not keep the gas positive. Try again with half of it.
    StepTooLarge = 1,
    /// The host's step or communication failed, or returned a state that is not admissible.
    Host,
    /// The state that was handed in is not admissible: its density or pressure is not positive.
    State,
    /// A setting or an argument has no meaning.
    Input,
    /// The call is not allowed at this point, such as a getter in the middle of a step.
    CallOrder,
    /// The problem does not fit in memory.
    Memory,
    /// A checkpoint is damaged, too new, or made for another problem.
    Checkpoint,
    /// A file could not be read or written.
    Io,
    /// The steady solver did not meet its tolerance. Unlike after other errors, the state is what it has reached.
    NotConverged = 10,
}

impl ErrorKind {
    /// The inverse of `kind as u8`, for kinds that travelled through a reduction.
    pub(crate) fn from_code(code: f64) -> Option<Self> {
        use ErrorKind::*;
        [StepTooLarge, Host, State, Input, CallOrder, Memory, Checkpoint, Io, NotConverged]
            .into_iter()
            .find(|&kind| f64::from(kind as u8) == code)
    }
}

/// An error with its kind and message.
#[derive(Clone, Debug, PartialEq)]
pub struct Error {
    kind: ErrorKind,
    message: String,
}

impl Error {
    pub fn new(kind: ErrorKind, message: impl Into<String>) -> Self {
        Self { kind, message: message.into() }
    }

    pub fn kind(&self) -> ErrorKind {
        self.kind
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)
    }
}

impl std::error::Error for Error {}

pub type Result<T> = std::result::Result<T, Error>;

/// A number in a message: short, and without the round-off in its last digits.
#[derive(Clone, Copy)]
pub(crate) struct Number(pub f64);

impl fmt::Display for Number {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let rounded =
            format!("{:.13e}", self.0).parse().ok().filter(|value: &f64| value.is_finite()).unwrap_or(self.0);
        if rounded == 0.0 || (1e-4..1e7).contains(&rounded.abs()) {
            write!(f, "{rounded}")
        } else {
            write!(f, "{rounded:e}")
        }
    }
}

/// For lists, as in `{:?}` of `[Number; 2]`.
impl fmt::Debug for Number {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

/// Returns an error of the given kind with a formatted message.
macro_rules! fail {
    ($kind:ident, $($message:tt)+) => {
        return Err($crate::runtime::error::Error::new($crate::runtime::error::ErrorKind::$kind, format!($($message)+)))
    };
}

/// Fails unless the condition holds. Conditions are written so that NaN fails them.
macro_rules! require {
    ($condition:expr, $kind:ident, $($message:tt)+) => {{
        let holds: bool = $condition;
        if !holds {
            $crate::runtime::error::fail!($kind, $($message)+);
        }
    }};
}

pub(crate) use {fail, require};

pub(crate) fn require_positive(name: &str, value: f64) -> Result<()> {
    require!(
        value > 0.0 && value.is_finite(),
        Input,
        "{name} must be positive and finite, but is {}",
        Number(value)
    );
    Ok(())
}
