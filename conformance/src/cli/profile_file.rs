//! Reading the file that `--profile` names.

use std::path::Path;

use anyhow::{Context, Result};
use sostrace::Profile;
use sostrace::text::Tolerant;

use crate::input::read_file;

/// Far more than any profile, and far less than a capture given in its place.
const LARGEST_PROFILE: u64 = 4 << 20;

pub fn read_profile(path: Option<&Path>) -> Result<Profile> {
    let Some(path) = path else { return Ok(Profile::default()) };
    let read = || -> Result<Profile> {
        let file = Tolerant::decode(&read_file(path, LARGEST_PROFILE)?)?;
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
