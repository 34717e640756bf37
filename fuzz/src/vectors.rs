//! The messages and captures of `vectors/`.

use std::fs;
use std::io::Cursor;
use std::path::{Path, PathBuf};

use sostrace::capture::{Input, Sink, Trace};
use sostrace::synth::{Flow, Synth};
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
    read(Input::file(capture), false)
}

/// The messages of each capture, and then those of each of `synth`'s flows with one short call.
pub fn calls() -> Vec<Vec<OwnedMessage>> {
    let flows = Flow::all().map(Flow::name).filter(|own| !own.starts_with("long") && *own != "mix");
    let synthesized = flows.map(|name| {
        let capture = Synth::new(name).unwrap().write(Vec::new()).unwrap();
        read(Input::new(name, Cursor::new(capture)), true)
    });
    captures().iter().map(|path| record(path)).chain(synthesized).collect()
}

fn read(input: Input, wants_rtp: bool) -> Vec<OwnedMessage> {
    let mut recorder = Recorder { messages: Vec::new(), wants_rtp };
    Trace::open(vec![input]).unwrap().read(&mut recorder).unwrap();
    recorder.messages
}

struct Recorder {
    messages: Vec<OwnedMessage>,
    wants_rtp: bool,
}

impl Sink for Recorder {
    fn message(&mut self, message: &Message<'_>) {
        self.messages.push(message.into());
    }

    fn wants_rtp(&self) -> bool {
        self.wants_rtp
    }
}

/// The lines of a file in `vectors/messages`.
pub fn lines(name: &str) -> Vec<serde_json::Value> {
    let text = fs::read_to_string(folder("messages").join(name)).unwrap();
    text.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
}
