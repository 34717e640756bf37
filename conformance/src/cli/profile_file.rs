//! Reading the file that `--profile` names.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use anyhow::{Context, Result, ensure};
use sostrace::Profile;
use sostrace::text::Tolerant;

/// Far more than any profile, and far less than a capture given in its place.
const LARGEST_PROFILE: u64 = 4 << 20;

pub fn read_profile(path: Option<&Path>) -> Result<Profile> {
    let Some(path) = path else { return Ok(Profile::default()) };
    let read = || -> Result<Profile> {
        let mut bytes = Vec::new();
        File::open(path)?.take(LARGEST_PROFILE + 1).read_to_end(&mut bytes)?;
        ensure!(
            bytes.len() as u64 <= LARGEST_PROFILE,
            "it is larger than {} MiB",
            LARGEST_PROFILE >> 20
        );
        let file = Tolerant::decode(&bytes)?;
        let mut line = 1;
        for token in toml_parser::Source::new(&file.text).lex() {
            let text = &file.text[token.span().start()..token.span().end()];
            if token.kind() != toml_parser::lexer::TokenKind::Comment {
                file.check_used(text, line)?;
            }
            line += text.matches('\n').count();
        }
        Ok(file.text.parse()?)
    };
    read().with_context(|| format!("cannot use the profile {}", path.display()))
}
