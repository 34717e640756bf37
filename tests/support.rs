//! Running the command, and holding a capture's messages in memory.

use std::io::{Cursor, Write};
use std::ops::ControlFlow;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use sostrace::capture::{Input, Sink, Trace};
use sostrace::synth::{Flow, Synth};
use sostrace::{CallReport, Checker, Message, OwnedMessage, Profile, Protocol, Suite, Timestamp};

pub fn root() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR")).parent().unwrap()
}

pub fn capture(name: &str) -> PathBuf {
    root().join("vectors/captures").join(name)
}

/// The command, run in the folder of the captures.
pub fn command(arguments: &[&str]) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_sostrace"));
    command.args(arguments).current_dir(capture("")).env_remove("CLICOLOR_FORCE");
    command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
    command
}

pub struct Run {
    pub status: i32,
    pub out: String,
    pub err: String,
}

impl Run {
    pub fn json(&self) -> serde_json::Value {
        serde_json::from_str(&self.out).unwrap()
    }
}

pub fn run(arguments: &[&str]) -> Run {
    run_with(arguments, b"")
}

pub fn run_with(arguments: &[&str], input: &[u8]) -> Run {
    let mut child = command(arguments).spawn().unwrap();
    let mut stdin = child.stdin.take().unwrap();
    let output = std::thread::scope(|scope| {
        // A command that refuses its arguments closes the pipe unread.
        scope.spawn(move || stdin.write_all(input).ok());
        child.wait_with_output().unwrap()
    });
    let text = |bytes| String::from_utf8(bytes).unwrap();
    Run {
        status: output.status.code().unwrap(),
        out: text(output.stdout),
        err: text(output.stderr),
    }
}

/// With a byte order mark, as Windows saves it.
pub fn utf16(text: &str) -> Vec<u8> {
    format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect()
}

/// A SIP message or a document, as text.
pub trait AsText {
    fn text(&self) -> String;

    /// Replaces text, and keeps Content-Length right.
    fn replace(&mut self, old: &str, new: &str);
}

impl AsText for OwnedMessage {
    fn text(&self) -> String {
        String::from_utf8_lossy(&self.bytes).into_owned()
    }

    fn replace(&mut self, old: &str, new: &str) {
        let mut text = self.text().replace(old, new);
        if let Some((head, body)) = text.split_once("\r\n\r\n")
            && let Some((before, length)) = head.split_once("Content-Length: ")
        {
            let after = length.trim_start_matches(|c: char| c.is_ascii_digit());
            text = format!("{before}Content-Length: {}{after}\r\n\r\n{body}", body.len());
        }
        self.bytes = text.into_bytes();
    }
}

/// The messages of a capture, and the time at which it ends.
#[derive(Clone, Default)]
pub struct Recording {
    pub messages: Vec<OwnedMessage>,
    pub end: Timestamp,
}

impl Recording {
    pub fn of(name: &str) -> Self {
        Self::read(Input::file(capture(name)))
    }

    pub fn synth(synth: Synth) -> Self {
        Self::read(Input::new("synth", Cursor::new(synth.write(Vec::new()).unwrap())))
    }

    pub fn read(input: Input) -> Self {
        let mut recording = Self::default();
        Trace::open(vec![input]).unwrap().read(&mut recording).unwrap();
        recording
    }

    pub fn frame(&mut self, number: u64) -> &mut OwnedMessage {
        self.messages.iter_mut().find(|own| own.frame.number == number).unwrap()
    }

    pub fn without(mut self, is_gone: impl Fn(&OwnedMessage) -> bool) -> Self {
        self.messages.retain(|message| !is_gone(message));
        self
    }

    pub fn judge(&self) -> Vec<CallReport> {
        self.judge_with(Checker::new(Profile::default()))
    }

    /// For messages that were moved in time, while the time stamps inside them stayed.
    pub fn judge_moved(&self) -> Vec<CallReport> {
        let profile = "[rules]\ntime-stamp-wrong = \"off\"".parse().unwrap();
        self.judge_with(Checker::new(profile))
    }

    pub fn judge_with(&self, mut checker: Checker) -> Vec<CallReport> {
        self.messages.iter().for_each(|own| checker.feed(&own.get()));
        checker.advance(self.end);
        checker.finish().collect()
    }
}

impl Sink for Recording {
    /// RTP is kept only in push-to-talk.
    fn message(&mut self, message: &Message) {
        let has_floor = || self.messages.iter().any(|own| own.protocol == Protocol::Floor);
        if message.protocol != Protocol::Rtp || has_floor() {
            self.messages.push(message.into());
        }
    }

    fn wants_rtp(&self) -> bool {
        true
    }

    fn clock(&mut self, time: Timestamp) -> ControlFlow<()> {
        self.end = time;
        ControlFlow::Continue(())
    }
}

pub fn flow(name: &str) -> Recording {
    Recording::synth(Synth::new(name).unwrap())
}

pub fn faulty(name: &str, fault: &str) -> Recording {
    Recording::synth(Synth::new(name).unwrap().fault(fault).unwrap())
}

pub fn flow_with(name: &str, fault: Option<&str>) -> Recording {
    fault.map_or_else(|| flow(name), |fault| faulty(name, fault))
}

/// The flows that are one short emergency call each.
pub fn call_flows() -> impl Iterator<Item = &'static Flow> {
    let is_left_out = |name: &str| name.starts_with("long") || name == "mix";
    Flow::all().filter(move |flow| !is_left_out(flow.name()) && flow.suite() != Some(Suite::Ptt))
}

pub fn checker(suite: Option<Suite>) -> Checker {
    suite.into_iter().fold(Checker::new(Profile::default()), Checker::with_suite)
}

#[track_caller]
pub fn only_call(recording: &Recording) -> CallReport {
    let mut calls = recording.judge();
    assert_eq!(calls.len(), 1, "{:?}", outlines(&calls));
    calls.remove(0)
}

/// A call's verdict, with the rule and the step of each warning and error.
pub fn outline(call: &CallReport) -> String {
    let faults =
        call.findings.iter().filter(|finding| finding.severity != sostrace::Severity::Note);
    faults.fold(call.verdict.to_string(), |text, finding| {
        format!("{text}, {} at {}", finding.rule.name(), finding.step.unwrap_or("no step"))
    })
}

pub fn outlines(calls: &[CallReport]) -> Vec<String> {
    calls.iter().map(outline).collect()
}

/// The captures of `vectors/captures` whose names begin so, each with what is expected of it.
pub fn expectations(prefix: &str) -> Vec<(String, serde_json::Value)> {
    let all: serde_json::Map<_, _> =
        serde_json::from_slice(&std::fs::read(capture("expected.json")).unwrap()).unwrap();
    let chosen: Vec<_> = all.into_iter().filter(|(name, _)| name.starts_with(prefix)).collect();
    assert!(!chosen.is_empty());
    chosen
}
