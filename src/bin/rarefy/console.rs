//! Standard output and standard error.

use std::io::{self, Write};

use crate::failure::{Failure, Result};

/// A reader that has seen enough, such as `head`, is no failure.
pub fn print(text: &str) -> Result<()> {
    match io::stdout().write_all(text.as_bytes()) {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => {
            Err(Failure::run(format!("cannot write to standard output: {error}")))
        }
        _ => Ok(()),
    }
}

/// A closed terminal must not stop a run, so a message that cannot be shown is dropped.
pub fn print_diagnostic(label: &str, message: &str) {
    let _ = writeln!(io::stderr(), "{label}: {message}");
}
