//! Turns ASN.1 modules into the Rust types of sostrace-codec.
//!
//! Text becomes tokens (`lexer`), tokens are indexed by assignment (`source`), and only the
//! assignments that a protocol's root types reach are parsed (`syntax`), resolved (`resolve`) and
//! written (`emit`). Whatever the runtimes cannot encode is refused, never dropped.

mod emit;
mod lexer;
mod model;
mod names;
mod objects;
mod output;
mod protocols;
mod resolve;
mod source;
mod syntax;

use std::path::Path;
use std::process::ExitCode;

use anyhow::{Context, Result};

const USAGE: &str = "usage: sostrace-generator ASN1_DIR [--check]

ASN1_DIR has a folder of modules for each of map, lpp, ulp, ranap, lcsap, s1ap and ngap.
--check writes nothing, and exits 1 if the committed code is not what the modules give.";

fn main() -> ExitCode {
    let (flags, folders): (Vec<String>, Vec<String>) =
        std::env::args().skip(1).partition(|argument| argument.starts_with('-'));
    let ([modules], true) = (&folders[..], flags.iter().all(|flag| flag == "--check")) else {
        eprintln!("{USAGE}");
        return ExitCode::from(2);
    };
    match run(Path::new(modules), !flags.is_empty()) {
        Ok(true) => ExitCode::SUCCESS,
        Ok(false) => ExitCode::FAILURE,
        Err(error) => {
            eprintln!("error: {error:#}");
            ExitCode::from(2)
        }
    }
}

/// Returns whether the committed code is now what the modules give.
fn run(modules: &Path, check: bool) -> Result<bool> {
    let codec = Path::new(env!("CARGO_MANIFEST_DIR")).join("../src");
    let mut current = true;
    for protocol in protocols::ALL {
        let files = source::Source::load(protocol, modules)
            .and_then(|source| resolve::resolve(protocol, &source))
            .and_then(|model| output::format(emit::files(protocol, &model)))
            .with_context(|| format!("in protocol {}", protocol.name))?;
        let folder = codec.join(protocol.name).join("generated");
        let stale = output::stale(&folder, &files)?;
        if check {
            stale.iter().for_each(|name| eprintln!("stale: {}/generated/{name}", protocol.name));
            current &= stale.is_empty();
        } else {
            output::update(&folder, &files, &stale)?;
        }
    }
    Ok(current)
}

#[cfg(test)]
mod tests;
