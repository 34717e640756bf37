//! `sostrace decode`.

use std::fs::File;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use serde_json::json;
use sostrace::dissect::{Node, dissect, dissect_as};
use sostrace::text::{self, Printable};

use crate::hex_text::{self, Dump};
use crate::lines;
use crate::message_type::{self, MessageType};
use crate::outcome::{Outcome, Status};

#[derive(clap::Args)]
pub struct Arguments {
    #[arg(long = "as", value_name = "TYPE", value_parser = message_type::parse, help = message_type::HELP)]
    of: MessageType,
    /// A tree of fields, or JER (X.697) on one line
    #[arg(long, value_enum, default_value = "text")]
    format: Format,
    /// A file with one message, as it is on the wire or in hexadecimal; - is standard input
    #[arg(long, conflicts_with = "hex")]
    file: Option<PathBuf>,
    /// The message in hexadecimal. With neither this nor --file, each line of standard input is one
    hex: Vec<String>,
}

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum Format {
    Text,
    Json,
}

pub fn run(arguments: &Arguments) -> Outcome {
    let valid = match &arguments.file {
        Some(path) => arguments
            .show(&read_file(path, arguments.of).with_context(|| path.display().to_string())?)?,
        None if arguments.hex.is_empty() => arguments.show_each_line()?,
        None => arguments.show(&hex_text::parse(&arguments.hex.join(" "))?)?,
    };
    Ok(if valid { Status::Success } else { Status::Failure })
}

fn read_file(path: &Path, of: MessageType) -> Result<Vec<u8>> {
    use sostrace::Protocol::{Held, Mlp, Sip};
    let bytes = match path.as_os_str() == "-" {
        true => lines::read_all(io::stdin())?,
        false => lines::read_all(File::open(path)?)?,
    };
    let Ok(text) = text::decode(&bytes) else { return Ok(bytes) };
    let is_binary = text.contains(|c: char| c.is_control() && !c.is_whitespace() && c != '\u{1a}');
    match (hex_text::parse(&text), of) {
        (Ok(octets), _) => Ok(octets),
        (_, MessageType::Other(Sip)) => Ok(text.as_bytes().to_vec()),
        // XML says what its encoding is, and is read accordingly.
        (_, MessageType::Other(Mlp | Held)) => Ok(bytes),
        _ if is_binary => Ok(bytes),
        (error, _) => error,
    }
}

impl Arguments {
    /// Returns whether every message is valid.
    fn show_each_line(&self) -> Result<bool> {
        let mut lines = lines::stdin()?.peekable();
        let mut valid = true;
        while let Some((number, line)) = lines.next().transpose()? {
            let octets = match Dump::starting_with(&line) {
                _ if hex_text::is_blank(&line) => continue,
                None => hex_text::plain(&line),
                Some(mut dump) => {
                    let mut read = dump.add(&line);
                    while let Some(Ok((_, line))) = lines
                        .next_if(|next| next.as_ref().is_ok_and(|next| dump.goes_on_with(&next.1)))
                    {
                        read = read.and_then(|()| dump.add(&line));
                    }
                    read.map(|()| dump.octets)
                }
            };
            valid &= match octets {
                Ok(octets) => self.show(&octets)?,
                Err(error) => self.show_error(&format!("line {number}: {error}"))?,
            };
        }
        Ok(valid)
    }

    /// Returns whether the message is valid.
    fn show(&self, bytes: &[u8]) -> Result<bool> {
        let tree = match (self.of, self.format) {
            (MessageType::Asn1(of), Format::Json) => {
                return match of.decode_to_jer(bytes) {
                    Ok(value) => print_json(&value).map(|()| true),
                    Err(error) => self.show_error(&error.to_string()),
                };
            }
            (MessageType::Asn1(of), Format::Text) => dissect_as(of, bytes),
            (MessageType::Other(protocol), _) => dissect(protocol, bytes),
        };
        match self.format {
            Format::Text => io::stdout().write_all(tree.to_string().as_bytes())?,
            Format::Json => print_json(&Tree { error: tree.fault.as_deref(), tree: &tree })?,
        }
        Ok(tree.fault.is_none())
    }

    fn show_error(&self, message: &str) -> Result<bool> {
        match self.format {
            Format::Text => writeln!(io::stdout(), "error: {}", Printable(message))?,
            Format::Json => print_error(message)?,
        }
        Ok(false)
    }
}

/// The JSON of a message that has no JER.
#[derive(serde::Serialize)]
struct Tree<'t> {
    #[serde(rename = "$error", skip_serializing_if = "Option::is_none")]
    error: Option<&'t str>,
    #[serde(flatten)]
    tree: &'t Node,
}

fn print_json(value: &impl serde::Serialize) -> Result<()> {
    Ok(writeln!(io::stdout(), "{}", serde_json::to_string(value)?)?)
}

/// The line that stands for an input line that gives no value.
pub fn print_error(message: &str) -> Result<()> {
    print_json(&json!({ "$error": message }))
}
