//! What the tests of the position, identity and text modules share.

use std::path::Path;

use arbitrary::Unstructured;
use proptest::collection::vec;
use proptest::prelude::any;
use proptest::test_runner::{Config, TestRunner};
use serde_json::Value;

/// Runs `property` on seeded random input, and shrinks any input on which it panics.
pub(crate) fn for_any_input(property: impl Fn(&mut Unstructured<'_>) -> arbitrary::Result<()>) {
    let config = Config { cases: 400, failure_persistence: None, ..Config::default() };
    let outcome = TestRunner::new(config)
        .run(&vec(any::<u8>(), 0..1200), |bytes| Ok(property(&mut Unstructured::new(&bytes))?));
    outcome.unwrap();
}

/// The lines of a file in `vectors/messages`.
pub(crate) fn own_vectors(name: &str) -> Vec<Value> {
    json_lines(&Path::new(env!("CARGO_MANIFEST_DIR")).join("../vectors/messages").join(name))
}

/// A path in the `messages` folder of the reference material.
pub(crate) fn shared_messages(name: &str) -> std::path::PathBuf {
    let shared =
        std::env::var_os("SOSTRACE_SHARED").expect("SOSTRACE_SHARED names the reference material");
    Path::new(&shared).join("messages").join(name)
}

pub(crate) fn json_lines(path: &Path) -> Vec<Value> {
    let text = std::fs::read_to_string(path).unwrap();
    let lines: Vec<_> = text.lines().map(|line| serde_json::from_str(line).unwrap()).collect();
    assert!(!lines.is_empty());
    lines
}

/// The stem and content of each file in a folder of the reference material.
#[cfg(feature = "xml")]
pub(crate) fn shared_files(folder: &str) -> Vec<(String, Vec<u8>)> {
    let paths =
        std::fs::read_dir(shared_messages(folder)).unwrap().map(|entry| entry.unwrap().path());
    let read = |path: std::path::PathBuf| {
        (path.file_stem().unwrap().to_string_lossy().into(), std::fs::read(&path).unwrap())
    };
    let files: Vec<_> = paths.filter(|path| path.is_file()).map(read).collect();
    assert!(!files.is_empty());
    files
}

/// `original` with a few octets replaced, and perhaps cut short.
#[cfg(feature = "xml")]
pub(crate) fn damaged(original: &[u8], input: &mut Unstructured<'_>) -> arbitrary::Result<Vec<u8>> {
    let mut bytes = original.to_vec();
    for _ in 0..input.int_in_range(1..=8)? {
        let at = input.choose_index(bytes.len())?;
        let piece = *input.choose(&[
            &b"\xFF"[..],
            "é".as_bytes(),
            b"\"",
            b"<",
            b">",
            b";",
            b"\n",
            b"\\",
            b"%",
            b"&",
            b" ",
            b"@",
            b":",
            b"-",
        ])?;
        bytes.splice(at..=at, piece.iter().copied());
    }
    if input.ratio(1, 4)? {
        bytes.truncate(input.choose_index(bytes.len())?);
    }
    Ok(bytes)
}
