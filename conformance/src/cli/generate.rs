//! `sostrace generate`.

use std::collections::HashSet;
use std::fs;
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use anyhow::Context;
use serde::{Deserialize, Serialize};
use sostrace_codec::generate::{self, Generator, Sample};
use sostrace_codec::identity::Imsi;

use crate::format::Format;
use crate::outcome::{Outcome, Status};

const INDEX: &str = "index.jsonl";

#[derive(clap::Args)]
pub struct Arguments {
    /// What to make
    #[arg(value_enum, ignore_case = true)]
    protocol: Family,
    /// How many messages to make
    #[arg(long, value_name = "N", default_value_t = 100)]
    count: u64,
    /// The same seed gives the same messages
    #[arg(long, value_name = "N", default_value_t = 1)]
    seed: u64,
    /// Make one named change to each message
    #[arg(long)]
    mutate: bool,
    /// Name this subscriber wherever an IMSI stands
    #[arg(long, value_name = "DIGITS")]
    imsi: Option<Imsi>,
    /// Write one file for each message into this directory, and list them in its index.jsonl
    #[arg(short, long, value_name = "DIR")]
    output: Option<PathBuf>,
    /// The form of each line: the message in hexadecimal, or that with what the index says of it
    #[arg(long, value_enum, default_value_t = Format::Text, conflicts_with = "output")]
    format: Format,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Family {
    /// Whole TCAP messages with a location operation
    Map,
    /// LPP messages, of which about a third are about the early fix
    Lpp,
    /// The SIP messages of emergency calls
    Sip,
}

/// What is said of one message.
#[derive(Serialize)]
struct Entry<'a> {
    #[serde(skip_serializing_if = "Option::is_none")]
    file: Option<&'a str>,
    kind: &'a str,
    change: Option<String>,
    field: Option<&'a str>,
    detail: Option<&'a str>,
    legal: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    hex: Option<String>,
}

impl<'a> Entry<'a> {
    fn of(sample: &'a Sample) -> Self {
        let mutation = sample.mutation.as_ref();
        Self {
            file: None,
            kind: sample.kind,
            change: mutation.map(|own| own.change.to_string()),
            field: mutation.map(|own| &*own.field),
            detail: mutation.map(|own| &*own.detail),
            legal: mutation.is_none_or(|own| own.is_legal),
            hex: None,
        }
    }
}

pub fn run(arguments: &Arguments) -> Outcome {
    let (name, family) = match arguments.protocol {
        Family::Map => ("map", generate::Family::Map),
        Family::Lpp => ("lpp", generate::Family::Lpp),
        Family::Sip => ("sip", generate::Family::Sip),
    };
    let mut generator = Generator::new(family, arguments.seed);
    if let Some(imsi) = arguments.imsi {
        generator = generator.subscriber(imsi);
    }
    let make = if arguments.mutate { Generator::mutant } else { Generator::message };
    let samples = (0..arguments.count).map(|index| make(&generator, index));
    let Some(directory) = &arguments.output else { return print(samples, arguments.format) };
    let stem =
        format!("{name}-{}{}", if arguments.mutate { "mutant-" } else { "" }, arguments.seed);
    write_files(samples, directory, &stem)
        .with_context(|| format!("cannot write into {}", directory.display()))?;
    Ok(Status::Success)
}

fn print(samples: impl Iterator<Item = Sample>, format: Format) -> Outcome {
    let mut out = BufWriter::new(io::stdout().lock());
    for sample in samples {
        let hex = hex::encode(&sample.bytes);
        match format {
            Format::Text => out.write_all(hex.as_bytes())?,
            Format::Json => {
                serde_json::to_writer(&mut out, &Entry { hex: Some(hex), ..Entry::of(&sample) })?
            }
        }
        writeln!(out)?;
    }
    out.flush()?;
    Ok(Status::Success)
}

/// Several runs may share a directory, so the index keeps its lines about other files.
fn write_files(
    samples: impl Iterator<Item = Sample>,
    directory: &Path,
    stem: &str,
) -> anyhow::Result<()> {
    fs::create_dir_all(directory)?;
    let index_path = directory.join(INDEX);
    let earlier =
        earlier_lines(&index_path).with_context(|| format!("its {INDEX} is no index of ours"))?;
    let (mut index, mut written) = (Vec::new(), HashSet::new());
    for (number, sample) in samples.enumerate() {
        let file = format!("{stem}-{number:06}.bin");
        fs::write(directory.join(&file), &sample.bytes).with_context(|| file.clone())?;
        index.push(serde_json::to_string(&Entry { file: Some(&file), ..Entry::of(&sample) })?);
        written.insert(file);
    }
    let kept =
        earlier.into_iter().filter(|(file, _)| !written.contains(file)).map(|(_, line)| line);
    let text: String = kept.chain(index).map(|line| line + "\n").collect();
    fs::write(index_path, text).context(INDEX)
}

/// Each line of an index, behind the name of its file.
fn earlier_lines(index: &Path) -> anyhow::Result<Vec<(String, String)>> {
    #[derive(Deserialize)]
    struct Named {
        file: String,
    }
    let text = if index.exists() { fs::read_to_string(index)? } else { String::new() };
    text.lines()
        .map(|line| Ok((serde_json::from_str::<Named>(line)?.file, line.to_owned())))
        .collect()
}
