//! `sostrace completions`.

use std::io::{self, Write};

use clap::CommandFactory;

use crate::outcome::{Outcome, Status};

#[derive(clap::Args)]
pub struct Arguments {
    /// The shell to complete for
    shell: clap_complete::Shell,
}

pub fn run(arguments: &Arguments) -> Outcome {
    // The generator panics on a closed pipe, so it writes to memory.
    let mut script = Vec::new();
    clap_complete::generate(arguments.shell, &mut crate::Cli::command(), "sostrace", &mut script);
    io::stdout().write_all(&script)?;
    Ok(Status::Success)
}
