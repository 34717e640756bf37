//! How a command ends: its exit status, or the error that stopped it.

use std::io::{self, Write};
use std::process::ExitCode;

use sostrace::text::Printable;

pub const EXIT_STATUS_HELP: &str = "Exit status: 0 pass or success; 1 a call failed, or a message \
is invalid; 2 wrong usage or unreadable input; 3 inconclusive, or no emergency call found.";

const UNUSABLE: u8 = 2;
/// What a shell reports for a command that a closed pipe ended. It is no verdict.
const PIPE_CLOSED: u8 = 141;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Status {
    Success = 0,
    Failure = 1,
    Inconclusive = 3,
}

/// An error stands for wrong usage or unreadable input.
pub type Outcome = anyhow::Result<Status>;

pub fn exit_code(outcome: Outcome) -> ExitCode {
    match outcome {
        Ok(status) => ExitCode::from(status as u8),
        Err(error) if error.chain().any(is_closed_pipe) => ExitCode::from(PIPE_CLOSED),
        Err(error) => {
            let mut prefix = "error: ";
            for line in format!("{error:#}").lines() {
                // With standard error gone too, the status is all that is left to say.
                let _ = writeln!(io::stderr(), "{prefix}{}", Printable(line));
                prefix = "";
            }
            ExitCode::from(UNUSABLE)
        }
    }
}

fn is_closed_pipe(error: &(dyn std::error::Error + 'static)) -> bool {
    let kind = match error.downcast_ref::<serde_json::Error>() {
        Some(error) => error.io_error_kind(),
        None => error.downcast_ref::<io::Error>().map(io::Error::kind),
    };
    kind == Some(io::ErrorKind::BrokenPipe)
}

/// Says something on standard error. If that is closed, the command goes on without it.
pub fn warn(text: &str) {
    let _ = writeln!(io::stderr(), "warning: {}", Printable(text));
}
