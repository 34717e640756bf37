//! The options that say what is judged, which `check` and `cut` share.

use std::path::{Path, PathBuf};

use anyhow::bail;
use sostrace::{Checker, Suite};

use crate::input::is_same_file;
use crate::profile_file::read_profile;

#[derive(clap::Args)]
pub struct Scope {
    /// A TOML file with timers, node names, code points and rule severities
    #[arg(long, value_name = "FILE")]
    profile: Option<PathBuf>,
    /// Add rules that are off by default: ims for TS 24.229's, ptt for push-to-talk
    #[arg(long, value_name = "SUITE", value_delimiter = ',')]
    suite: Vec<Suite>,
    /// Judge every LPP session as a call, also one that nothing marks as an emergency
    #[arg(long)]
    all_lpp: bool,
}

impl Scope {
    /// Refuses an output that is the profile.
    pub fn spare_profile(&self, output: &Path) -> anyhow::Result<()> {
        match self.profile.as_deref().filter(|profile| is_same_file(profile, output)) {
            Some(profile) => bail!("the output would overwrite the profile {}", profile.display()),
            None => Ok(()),
        }
    }

    /// Reads the profile, and gives a function that makes checkers with it.
    pub fn checkers(&self) -> anyhow::Result<impl Fn() -> Checker> {
        let profile = read_profile(self.profile.as_deref())?;
        Ok(move || {
            let checker = Checker::new(profile.clone());
            let checker = self.suite.iter().copied().fold(checker, Checker::with_suite);
            if self.all_lpp { checker.with_all_lpp() } else { checker }
        })
    }
}
