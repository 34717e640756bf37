//! `sostrace decode`.

use std::fs::File;
use std::io::{self, BufRead, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use serde_json::json;
use sostrace::Protocol;
use sostrace::dissect::Node;
use sostrace::text::Printable;

use crate::format::Format;
use crate::hex_text::{self, Dump};
use crate::lines;
use crate::message_input::{self, Form};
use crate::message_type::{self, MessageType};
use crate::outcome::{Outcome, Status};

#[derive(clap::Args)]
pub struct Arguments {
    #[arg(long = "as", value_name = "TYPE", value_parser = message_type::parse, help = message_type::HELP)]
    of: MessageType,
    /// A tree of fields, or JER (X.697) on one line
    #[arg(long, value_enum, default_value = "text")]
    format: Format,
    /// Show each field's offset and length in bits; JSON is then the tree, and not JER
    #[arg(long)]
    offsets: bool,
    /// The form of the input, which is otherwise told by its content
    #[arg(long, value_enum, value_name = "FORM")]
    input: Option<Form>,
    /// A file with one message, as it is on the wire or in hexadecimal, or with SIP messages as a
    /// log prints them; - is standard input
    #[arg(long, conflicts_with = "hex")]
    file: Option<PathBuf>,
    /// The message in hexadecimal. With neither this nor --file, each line of standard input is one
    hex: Vec<String>,
}

pub fn run(arguments: &Arguments) -> Outcome {
    let has_offsets = matches!(
        arguments.of,
        MessageType::Asn1(_) | MessageType::Other(Protocol::Sip | Protocol::Diameter)
    );
    ensure!(has_offsets || !arguments.offsets, "`--offsets` is for ASN.1 types, sip and diameter");
    let valid = match &arguments.file {
        Some(path) => arguments.show_file(path)?,
        None if !arguments.hex.is_empty() => {
            let form = arguments.input.or(Some(Form::Hex));
            arguments.show_all(arguments.hex.join(" ").into_bytes(), form)?
        }
        None if arguments.has_hex_lines()? => arguments.show_each_line()?,
        None => arguments.show_file(Path::new("-"))?,
    };
    Ok(if valid { Status::Success } else { Status::Failure })
}

impl Arguments {
    /// Whether standard input has a hexadecimal message on each line.
    fn has_hex_lines(&self) -> Result<bool> {
        Ok(match self.input {
            Some(form) => form == Form::Hex,
            None => !message_input::is_text(io::stdin().lock().fill_buf()?, self.of),
        })
    }

    fn show_file(&self, path: &Path) -> Result<bool> {
        let show = || {
            let bytes = match path.as_os_str() == "-" {
                true => lines::read_all(io::stdin())?,
                false => lines::read_all(File::open(path)?)?,
            };
            self.show_all(bytes, self.input)
        };
        show().with_context(|| path.display().to_string())
    }

    /// Returns whether every message is valid.
    fn show_all(&self, bytes: Vec<u8>, form: Option<Form>) -> Result<bool> {
        let messages = message_input::messages(bytes, self.of, form)?;
        messages.iter().try_fold(true, |valid, found| {
            let is_valid = match found {
                Ok(message) => self.show(message)?,
                Err(fault) => self.show_error(fault)?,
            };
            Ok(valid && is_valid)
        })
    }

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
        if let (MessageType::Asn1(of), Format::Json, false) = (self.of, self.format, self.offsets) {
            return match of.decode_to_jer(bytes) {
                Ok(value) => print_json(&value).map(|()| true),
                Err(error) => self.show_error(&error.to_string()),
            };
        }
        let tree = self.of.dissect(bytes);
        let tree = if self.offsets { tree.with_offsets() } else { tree };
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
