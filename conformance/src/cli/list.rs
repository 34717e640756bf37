//! `sostrace list`.

use std::io::{self, BufWriter, Write};
use std::ops::ControlFlow;

use sostrace::capture::{Sink, Summary};
use sostrace::listing::{Line, Lister};
use sostrace::text::Printable;
use sostrace::{Frame, Message, Timestamp};

use crate::format::Format;
use crate::input::{Captures, is_interrupted};
use crate::outcome::{self, Outcome, Status};

#[derive(clap::Args)]
pub struct Arguments {
    /// The form of each line
    #[arg(long, value_enum, default_value_t = Format::Text)]
    format: Format,
    /// End each line with the message's octets in hexadecimal, as `decode` takes them
    #[arg(long)]
    hex: bool,
    #[command(flatten)]
    captures: Captures,
}

pub fn run(Arguments { format, hex, captures }: &Arguments) -> Outcome {
    let trace = captures.open()?;
    let mut listing = Listing {
        out: BufWriter::new(io::stdout().lock()),
        format: *format,
        files: captures.names(),
        is_live: captures.is_live(),
        lister: if *hex { Lister::with_hex() } else { Lister::default() },
        start: None,
        written: Ok(()),
    };
    let summary = trace.read(&mut listing)?;
    listing.written?;
    listing.out.flush()?;
    warn(&summary, &listing.files);
    Ok(Status::Success)
}

/// Says on standard error what is not in the list.
pub fn warn(summary: &Summary, files: &[String]) {
    let unread = summary.accounts.iter().filter(|account| account.content.is_unread());
    let unread =
        unread.map(|account| format!("{} frames not read: {}", account.frames, account.content));
    let warnings = summary
        .warnings
        .iter()
        .map(|warning| format!("frame {}: {}", place(warning.frame, files), warning.message));
    warnings.chain(unread).for_each(|line| outcome::warn(&line));
}

/// Names a frame, with its file where there are several.
fn place(frame: Frame, files: &[String]) -> String {
    match files.get(frame.file as usize).filter(|_| files.len() > 1) {
        Some(file) => format!("{file}:{}", frame.number),
        None => frame.number.to_string(),
    }
}

struct Listing<W> {
    out: W,
    format: Format,
    files: Vec<String>,
    is_live: bool,
    lister: Lister,
    start: Option<Timestamp>,
    written: io::Result<()>,
}

impl<W: Write> Listing<W> {
    fn write(&mut self, line: &Line<'_>) -> io::Result<()> {
        match self.format {
            Format::Json => serde_json::to_writer(&mut self.out, line)?,
            Format::Text => {
                if let Some(file) =
                    self.files.get(line.frame.file as usize).filter(|_| self.files.len() > 1)
                {
                    write!(self.out, "{}:", Printable(file))?;
                }
                let Line { frame, from, to, name, .. } = line;
                let (time, protocol) = (
                    line.time - self.start.unwrap_or_default().as_secs_f64(),
                    line.protocol.to_string(),
                );
                write!(
                    self.out,
                    "{:<6} {time:>10.3}  {from:>21} → {to:<21}  {protocol:<8}  {}",
                    frame.number,
                    Printable(name)
                )?;
                line.hex.iter().try_for_each(|hex| write!(self.out, "  {hex}"))?;
            }
        }
        writeln!(self.out)?;
        if self.is_live { self.out.flush() } else { Ok(()) }
    }
}

impl<W: Write> Sink for Listing<W> {
    fn message(&mut self, message: &Message<'_>) {
        if self.written.is_ok() {
            self.written = self.lister.lines(message).iter().try_for_each(|line| self.write(line));
        }
    }

    fn clock(&mut self, time: Timestamp) -> ControlFlow<()> {
        self.start.get_or_insert(time);
        if self.written.is_err() || is_interrupted() {
            ControlFlow::Break(())
        } else {
            ControlFlow::Continue(())
        }
    }
}
