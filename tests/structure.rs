//! The layering that `docs/architecture.md` describes.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::{Path, PathBuf};

use crate::support::root;

/// The library's source files without its tests, each with its top module.
fn sources() -> Vec<(String, PathBuf)> {
    fn files(path: &Path) -> Vec<PathBuf> {
        match fs::read_dir(path) {
            _ if path.file_stem().is_some_and(|name| name == "tests" || name == "cli") => {
                Vec::new()
            }
            Ok(entries) => entries.flat_map(|entry| files(&entry.unwrap().path())).collect(),
            Err(_) => vec![path.to_owned()],
        }
    }
    let src = root().join("conformance/src");
    let module = |file: &Path| {
        let top = Path::new(file.strip_prefix(&src).unwrap().iter().next().unwrap());
        top.file_stem().unwrap().to_string_lossy().into_owned()
    };
    files(&src)
        .into_iter()
        .map(|file| (module(&file), file))
        .filter(|(top, _)| top != "lib")
        .collect()
}

fn code(file: &Path) -> String {
    let text = fs::read_to_string(file).unwrap();
    let before_tests = text.split("#[cfg(test)]\nmod tests {").next().unwrap();
    before_tests.lines().filter(|line| !line.trim_start().starts_with("//")).collect()
}

/// For each top module, the others that it names.
fn imports() -> BTreeMap<String, BTreeSet<String>> {
    let mut imports: BTreeMap<_, BTreeSet<_>> =
        sources().into_iter().map(|(top, _)| (top, BTreeSet::new())).collect();
    let modules = Vec::from_iter(imports.keys().cloned());
    for (top, file) in sources() {
        let code = code(&file);
        let is_named = |other: &&String| {
            code.contains(&format!("crate::{other}::"))
                || code.contains(&format!("crate::{other};"))
        };
        imports
            .get_mut(&top)
            .unwrap()
            .extend(modules.iter().filter(is_named).filter(|own| **own != top).cloned());
    }
    imports
}

#[test]
fn the_librarys_modules_have_no_cycle() {
    let mut rest = imports();
    assert_eq!(Vec::from_iter(&rest["vocabulary"]), ["message"]);
    assert!(rest["engine"].contains("model") && !rest["engine"].contains("procedure"));
    while let Some(leaf) =
        rest.keys().find(|own| rest[*own].iter().all(|used| !rest.contains_key(used)))
    {
        rest.remove(&leaf.clone());
    }
    assert!(rest.is_empty(), "{rest:#?}");
}

#[test]
fn no_procedure_searches_events_or_handles_time() {
    for (_, file) in sources().into_iter().filter(|(top, _)| top == "procedure") {
        for word in ["scene", "Timestamp", "saturating_", "StepStatus", "Loss"] {
            assert!(!code(&file).contains(word), "`{word}` in {}", file.display());
        }
    }
}
