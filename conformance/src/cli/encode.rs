//! `sostrace encode`.

use std::io::{self, Write};

use anyhow::{Result, anyhow, bail};
use sostrace_codec::asn1::Type;

use crate::message_type::{self, MessageType};
use crate::outcome::{Outcome, Status};
use crate::{decode, lines};

#[derive(clap::Args)]
pub struct Arguments {
    /// The ASN.1 name of the type, as for `decode`
    #[arg(long = "as", value_name = "TYPE", value_parser = message_type::parse)]
    of: MessageType,
}

pub fn run(arguments: &Arguments) -> Outcome {
    let MessageType::Asn1(of) = arguments.of else {
        bail!("only ASN.1 types have a JSON encoding to read");
    };
    let mut status = Status::Success;
    for line in lines::stdin()? {
        let (number, line) = line?;
        match encode(of, &line) {
            Ok(octets) => writeln!(io::stdout(), "{}", hex::encode(octets))?,
            Err(error) => {
                decode::print_error(&format!("line {number}: {error:#}"))?;
                status = Status::Failure;
            }
        }
    }
    Ok(status)
}

fn encode(of: &'static Type, line: &str) -> Result<Vec<u8>> {
    let value = serde_json::from_str(line).map_err(|error| {
        // The parser sees one line at a time, so its line number would mislead.
        let cause = error.to_string().replace(" at line 1 column", " at column");
        anyhow!("expected one whole JER value on the line: {cause}")
    })?;
    Ok(of.encode_from_jer(&value)?)
}
