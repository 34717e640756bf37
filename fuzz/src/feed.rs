//! Running another decoder on one message, and telling how that ended.

use std::io::{self, Write};
use std::process::{Command, ExitStatus, Stdio};
use std::thread;
use std::time::{Duration, Instant};

/// The status of a Rust program that panics.
const PANIC: i32 = 101;
/// A shell adds this to the number of the signal that ended its command.
const SIGNALLED: i32 = 128;
const LAST_SIGNAL: i32 = 64;

/// How a decoder ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Ending {
    /// With status 0.
    Accepted,
    /// With another status of its own choice.
    Refused,
    /// By a signal, a panic or an exception of the system.
    Crashed(ExitStatus),
    /// It did not, and was stopped.
    TimedOut,
}

impl From<ExitStatus> for Ending {
    fn from(status: ExitStatus) -> Self {
        match status.code() {
            Some(0) => Self::Accepted,
            // Windows gives an exception as a negative status.
            None | Some(PANIC | ..0) => Self::Crashed(status),
            Some(code) if (1..=LAST_SIGNAL).contains(&(code - SIGNALLED)) => Self::Crashed(status),
            Some(_) => Self::Refused,
        }
    }
}

/// Runs `decoder` with `message` on its standard input, for at most `timeout`.
pub fn run(decoder: &mut Command, message: &[u8], timeout: Duration) -> io::Result<Ending> {
    let mut child =
        decoder.stdin(Stdio::piped()).stdout(Stdio::null()).stderr(Stdio::null()).spawn()?;
    // A decoder may read nothing or die early, so the writing can block or fail. Its status tells.
    let (input, message) = (child.stdin.take(), message.to_vec());
    thread::spawn(move || input.map(|mut input| input.write_all(&message)));
    let start = Instant::now();
    while start.elapsed() < timeout {
        if let Some(status) = child.try_wait()? {
            return Ok(status.into());
        }
        thread::sleep(Duration::from_millis(1));
    }
    child.kill()?;
    child.wait().map(|_| Ending::TimedOut)
}

#[cfg(all(test, unix))]
mod tests {
    use super::*;

    fn ending(script: &str, timeout: Duration) -> Ending {
        run(Command::new("sh").args(["-c", script]), b"help", timeout).unwrap()
    }

    #[test]
    fn a_refusal_is_no_crash_and_a_hang_is_stopped() {
        let ample = Duration::from_secs(60);
        assert_eq!(ending(r#"test "$(cat)" = help"#, ample), Ending::Accepted);
        for refusal in ["exit 1", "exit 255"] {
            assert_eq!(ending(refusal, ample), Ending::Refused);
        }
        for crash in ["kill -TERM $$", "exit 139", "exit 101"] {
            assert!(matches!(ending(crash, ample), Ending::Crashed(_)), "{crash}");
        }
        assert_eq!(ending("exec sleep 600", Duration::from_millis(50)), Ending::TimedOut);
    }
}
