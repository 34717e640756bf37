//! Standard input line by line, as it arrives, in whatever encoding it was saved.

use std::io::{self, BufRead, Cursor, Read};

use anyhow::{Context, Result, ensure};
use sostrace::text;

/// Room for the longest message with a separator after each octet, or for its JSON.
pub const MAX_TEXT: u64 = 256 << 20;

/// The lines that are not empty, with their numbers from 1.
pub fn stdin() -> Result<impl Iterator<Item = Result<(usize, String)>>> {
    let mut input: Box<dyn BufRead> = Box::new(io::stdin().lock());
    let start = input.fill_buf().context("cannot read standard input")?;
    if matches!(start, [0xfe | 0xff, 0xfe | 0xff, ..] | [0, ..] | [_, 0, ..]) {
        let wide = read_all(input)?;
        input = Box::new(Cursor::new(text::decode(&wide).context("standard input")?.into_owned()));
    }
    let lines = std::iter::from_fn(move || read_line(&mut input).transpose());
    let numbered = (1..).zip(lines).flat_map(|(number, line)| match line {
        // Classic Mac OS ends lines with a carriage return alone.
        Ok(line) => line.split('\r').map(|part| Ok((number, trimmed(part).to_owned()))).collect(),
        Err(error) => vec![Err(error.context(format!("line {number} of standard input")))],
    });
    let mut lines =
        numbered.filter(|line| !matches!(line, Ok((_, text)) if text.is_empty())).peekable();
    ensure!(lines.peek().is_some(), "standard input is empty");
    Ok(lines)
}

fn trimmed(line: &str) -> &str {
    line.trim_matches(|c: char| c.is_whitespace() || matches!(c, '\u{feff}' | '\u{1a}'))
}

fn read_line(input: &mut dyn BufRead) -> Result<Option<String>> {
    let mut line = Vec::new();
    input.take(MAX_TEXT).read_until(b'\n', &mut line)?;
    ensure!((line.len() as u64) < MAX_TEXT, "it is longer than 256 MiB");
    Ok((!line.is_empty()).then(|| String::from_utf8_lossy(&line).into_owned()))
}

pub fn read_all(input: impl Read) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    input.take(MAX_TEXT).read_to_end(&mut bytes)?;
    ensure!((bytes.len() as u64) < MAX_TEXT, "the input is longer than 256 MiB");
    Ok(bytes)
}
