//! `sostrace encode`.

use std::io::{self, Write};

use anyhow::bail;
use sostrace::json_values::{Numbered, Values};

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
    let mut print = |(number, value): Numbered| match value
        .and_then(|value| of.encode_from_jer(&value).map_err(|error| error.to_string()))
    {
        Ok(octets) => Ok(writeln!(io::stdout(), "{}", hex::encode(octets))?),
        Err(error) => {
            status = Status::Failure;
            decode::print_error(&format!("line {number}: {error}"))
        }
    };
    let mut values = Values::default();
    for line in lines::stdin()? {
        let (number, line) = line?;
        values.push(number, line).into_iter().try_for_each(&mut print)?;
    }
    values.finish().into_iter().try_for_each(print)?;
    Ok(status)
}
