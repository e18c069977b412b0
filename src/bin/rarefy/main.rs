//! The `rarefy` command: runs a case file on a built-in Euler host.

mod case;
mod check;
mod exhaustion;
mod failure;
mod flow;
mod inputs;
mod output;
mod ranks;
mod run;
mod signals;
mod words;

use std::io::{self, Write};
use std::path::PathBuf;
use std::process::ExitCode;

use clap::{Args, Parser, ValueEnum};
use rarefy::Simd;

use crate::case::{Case, builtin};
use crate::failure::{Failure, Result};
use crate::ranks::World;

/// Rarefied gas flow at any Knudsen number.
#[derive(Parser)]
#[command(version, after_help = "Exit status: 0 done, 1 the run failed or was interrupted, 2 bad input.")]
enum Command {
    /// Run a case and write its results
    Run(RunOptions),
    /// Show what a run would use: grid, step, memory, Knudsen number, warnings
    Check(CaseOptions),
    /// List the built-in cases, or print one to start from
    Cases { name: Option<String> },
}

#[derive(Args)]
struct CaseOptions {
    /// A case file, or the name of a built-in case
    case: PathBuf,
    /// Override a key, such as gas.collision_time=1e-3
    #[arg(long, value_name = "KEY=VALUE")]
    set: Vec<String>,
}

#[derive(Args)]
struct RunOptions {
    #[command(flatten)]
    case: CaseOptions,
    /// Where the results go
    #[arg(long, value_name = "DIR", default_value = "out")]
    out: PathBuf,
    /// Threads in each process; the results do not depend on it
    #[arg(long, value_name = "N", default_value_t = 1)]
    threads: usize,
    /// The instruction set of the kernels
    #[arg(long, value_enum, ignore_case = true, default_value_t = SimdOption::Auto)]
    simd: SimdOption,
    /// Go on from a checkpoint of the same case
    #[arg(long, value_name = "FILE")]
    resume: Option<PathBuf>,
    /// Print only warnings and errors
    #[arg(long)]
    quiet: bool,
}

#[derive(Clone, Copy, ValueEnum)]
enum SimdOption {
    Auto,
    Avx512,
    Avx2,
    Scalar,
}

impl RunOptions {
    fn load(&self, world: &World) -> Result<Case> {
        let mut case = Case::load(&self.case.case, &self.case.set, world.size())?;
        case.settings.threads = self.threads;
        if self.threads > 1 && !world.allows_threads() {
            case.settings.threads = 1;
            case.warnings.push(
                "this MPI library does not grant MPI_THREAD_FUNNELED, so each rank has one thread; \
                use more ranks in place of --threads"
                    .into(),
            );
        }
        case.settings.simd = match self.simd {
            SimdOption::Auto => Simd::Auto,
            SimdOption::Avx512 => Simd::Avx512,
            SimdOption::Avx2 => Simd::Avx2,
            SimdOption::Scalar => Simd::Scalar,
        };
        Ok(case)
    }
}

/// A reader that has seen enough, such as `head`, is no failure.
fn print(text: &str) -> Result<()> {
    match io::stdout().write_all(text.as_bytes()) {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => {
            Err(Failure::run(format!("cannot write to standard output: {error}")))
        }
        _ => Ok(()),
    }
}

/// A closed terminal must not stop a run, so a message that cannot be shown is dropped.
fn complain(label: &str, message: &str) {
    let _ = writeln!(io::stderr(), "{label}: {message}");
}

fn main() -> ExitCode {
    exhaustion::install();
    let command = Command::parse();
    let world = match &command {
        Command::Run(_) => World::join(),
        _ => Ok(World::alone()),
    };
    let outcome = world.as_ref().map_err(Failure::clone).and_then(|world| match command {
        Command::Run(options) => run::run(&options, world),
        Command::Check(options) => print(&check::describe(&Case::load(&options.case, &options.set, 1)?)?),
        Command::Cases { name: Some(name) } => print(builtin::text(&name)?),
        Command::Cases { name: None } => print(&builtin::list()),
    });
    let Err(failure) = outcome else { return ExitCode::SUCCESS };
    if world.as_ref().map_or(true, World::is_root) {
        complain("error", &failure.message);
    }
    ExitCode::from(failure.status)
}
