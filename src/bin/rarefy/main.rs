//! The `rarefy` command: runs a case file on a built-in Euler host.

mod case;
mod check;
mod checkpoint;
mod console;
mod exhaustion;
mod failure;
mod flow;
mod inputs;
mod ledger;
mod options;
mod output;
mod pace;
mod ranks;
mod run;
mod signals;
mod steady;
mod words;

use std::process::ExitCode;

use clap::Parser;

use crate::case::{Case, builtin};
use crate::console::{complain, print};
use crate::failure::Failure;
use crate::options::Command;
use crate::ranks::World;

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
