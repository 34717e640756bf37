//! The messages and captures of `vectors/`.

use std::fs;
use std::path::{Path, PathBuf};

use sostrace::capture::{Input, Trace};
use sostrace::{Message, OwnedMessage};

fn folder(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../vectors").join(name)
}

/// The captures of single calls, in the order of their names.
pub fn captures() -> Vec<PathBuf> {
    let entries = fs::read_dir(folder("captures")).expect("vectors/captures is there");
    let mut paths: Vec<_> = entries.map(|entry| entry.unwrap().path()).collect();
    paths.retain(|path| !path.ends_with("expected.json") && !path.ends_with("busy-hour.pcap"));
    paths.sort();
    paths
}

/// The messages of a capture.
pub fn record(capture: &Path) -> Vec<OwnedMessage> {
    let mut messages = Vec::new();
    let mut keep = |message: &Message<'_>| messages.push(message.into());
    Trace::open(vec![Input::file(capture)]).unwrap().read(&mut keep).unwrap();
    messages
}

/// The lines of a file in `vectors/messages`.
pub fn lines(name: &str) -> Vec<serde_json::Value> {
    let text = fs::read_to_string(folder("messages").join(name)).unwrap();
    text.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
}
