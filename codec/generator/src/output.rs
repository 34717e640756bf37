//! Formats the generated files, and compares them with those on disk.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::io::Write;
use std::path::Path;
use std::process::{Command, Stdio};

use anyhow::{Context, Result, ensure};

/// Contents by file name.
pub type Files = BTreeMap<String, String>;

pub fn format(files: Files) -> Result<Files> {
    let format = |(name, code): (String, String)| {
        let formatted = rustfmt(&code).with_context(|| format!("formatting {name}"))?;
        Ok((name, formatted))
    };
    files.into_iter().map(format).collect()
}

fn rustfmt(code: &str) -> Result<String> {
    let mut child = Command::new("rustfmt")
        .args(["--edition", "2024"])
        .current_dir(env!("CARGO_MANIFEST_DIR"))
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .spawn()
        .context("cannot run rustfmt")?;
    child.stdin.take().context("rustfmt has no input")?.write_all(code.as_bytes())?;
    let output = child.wait_with_output()?;
    ensure!(output.status.success(), "rustfmt refused the code");
    Ok(String::from_utf8(output.stdout)?)
}

/// The files of `folder` that differ from `files`, are missing, or should not be there.
pub fn stale(folder: &Path, files: &Files) -> Result<BTreeSet<String>> {
    let mut names: BTreeSet<String> = files.keys().cloned().collect();
    if folder.exists() {
        for entry in fs::read_dir(folder)? {
            names.insert(entry?.file_name().to_string_lossy().into_owned());
        }
    }
    names.retain(|name| fs::read_to_string(folder.join(name)).ok().as_ref() != files.get(name));
    Ok(names)
}

pub fn update(folder: &Path, files: &Files, stale: &BTreeSet<String>) -> Result<()> {
    fs::create_dir_all(folder)?;
    for name in stale {
        let path = folder.join(name);
        match files.get(name) {
            Some(code) => fs::write(&path, code),
            None => fs::remove_file(&path),
        }
        .with_context(|| format!("updating {}", path.display()))?;
    }
    Ok(())
}
