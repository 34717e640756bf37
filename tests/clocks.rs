//! Taps whose clocks differ: files, pcapng interfaces and HEP agents.

mod shifted;

use std::io::{BufRead, BufReader, Write};
use std::net::{IpAddr, Ipv4Addr, SocketAddr};
use std::time::Duration;

use serde_json::Value;
use sostrace::capture::{WriteOptions, Writer};
use sostrace::report::Report;
use sostrace::synth::Synth;
use sostrace::{Checker, Message, OwnedMessage, Profile, Protocol, Tap, Timestamp};
use tempfile::TempDir;

use crate::support::{Recording, Run, command, outlines, run, run_with};

const CORE_BEHIND: &str = "../taps/core-behind-2s.pcapng";
const COLLECTOR: SocketAddr = SocketAddr::new(IpAddr::V4(Ipv4Addr::new(192, 0, 2, 250)), 9060);

fn shift(time: Timestamp, millis: i64) -> Timestamp {
    let step = Duration::from_millis(millis.unsigned_abs());
    if millis < 0 { time - step } else { time + step }
}

fn pcap(messages: impl IntoIterator<Item = OwnedMessage>) -> Vec<u8> {
    let mut writer = Writer::new(Vec::new(), WriteOptions::default());
    messages.into_iter().for_each(|own| writer.message(&own.get()).unwrap());
    writer.finish().unwrap()
}

/// A folder of captures that are checked as one trace.
struct Files(TempDir, Vec<String>);

impl Files {
    fn of(files: [(&str, Vec<u8>); 2]) -> Self {
        let folder = tempfile::tempdir().unwrap();
        let write = |(name, bytes): (&str, Vec<u8>)| {
            let path = folder.path().join(name);
            std::fs::write(&path, bytes).unwrap();
            path.to_str().unwrap().to_owned()
        };
        let paths = files.map(write).to_vec();
        Self(folder, paths)
    }

    /// The MLP of a capture in `le.pcap`, with a clock that is ahead, and the rest in `core.pcap`.
    fn with_le_ahead(recording: Recording, millis: i64) -> Self {
        let (mut le, core): (Vec<_>, _) =
            recording.messages.into_iter().partition(|own| own.protocol == Protocol::Mlp);
        le.iter_mut().for_each(|own| own.time = shift(own.time, millis));
        Self::of([("core.pcap", pcap(core)), ("le.pcap", pcap(le))])
    }

    fn check(&self, format: &str, profile: &str) -> Run {
        let path = self.0.path().join("lab.toml");
        std::fs::write(&path, profile).unwrap();
        let options = ["check", "--format", format, "--profile", path.to_str().unwrap()];
        run(&Vec::from_iter(options.into_iter().chain(self.1.iter().map(String::as_str))))
    }
}

fn polling() -> Recording {
    Recording::synth(Synth::new("polling").unwrap().rtp(Duration::ZERO))
}

/// The report's entry for the tap whose name holds `name`.
fn clock(report: &Value, name: &str) -> Value {
    let clocks = report["capture"]["clocks"].as_array().unwrap();
    let is_named = |own: &&Value| own["tap"].as_str().unwrap().contains(name);
    clocks.iter().find(is_named).unwrap_or_else(|| panic!("{clocks:?}")).clone()
}

/// The bounds must hold the true offset, and be at most `width` apart.
#[track_caller]
fn assert_bounds(clock: &Value, truth: f64, width: f64) {
    let [least, ahead, most] =
        ["at_least_s", "ahead_s", "at_most_s"].map(|key| clock[key].as_f64().unwrap());
    assert!([truth, ahead].iter().all(|own| (least..=most).contains(own)), "{clock}");
    assert!(most - least <= width, "{clock}");
}

#[test]
fn the_offset_between_files_is_estimated_and_shown_in_every_format() {
    let files = Files::with_le_ahead(polling(), -1500);
    let json = files.check("json", "");
    assert_eq!(json.status, 0, "{}", json.out);
    assert_eq!(clock(&json.json(), "core.pcap")["basis"], "reference");
    assert_eq!(clock(&json.json(), "le.pcap")["basis"], "causes");
    assert_bounds(&clock(&json.json(), "le.pcap"), -1.5, 0.1);
    assert!(Report::from_json(json.out.as_bytes()).is_ok());
    for format in ["text", "html"] {
        let out = files.check(format, "").out;
        let line = out.lines().find(|line| line.contains("le.pcap: 1.")).unwrap();
        assert!(line.contains(" s behind (-1.") && line.contains("by cause and effect"), "{line}");
    }
}

#[test]
fn interfaces_are_taps_and_frames_that_two_saw_give_the_offset() {
    let skewed = run(&["check", "--format", "json", CORE_BEHIND]);
    assert_eq!(skewed.status, 0);
    assert_bounds(&clock(&skewed.json(), "interface 1"), -2.0, 0.1);

    let doubled = run(&["check", "--format", "json", "../taps/both-ends-2s.pcapng"]);
    assert_eq!((doubled.status, doubled.json()["calls"].as_array().unwrap().len()), (0, 5));
    let second = clock(&doubled.json(), "interface 1");
    assert_eq!(second["basis"], "shared-frames");
    assert_bounds(&second, 2.0, 0.01);
}

/// What an agent sends of a SIP message that it saw at `time`.
fn hep(message: &OwnedMessage, agent: u32, time: Timestamp) -> Vec<u8> {
    let ends = [message.source, message.destination];
    let [from, to] = ends.map(|end| match end.ip {
        Some(IpAddr::V4(ip)) => ip.octets(),
        other => panic!("{other:?}"),
    });
    let [from_port, to_port] = ends.map(|end| end.port.to_be_bytes());
    let chunks: [(u16, &[u8]); 11] = [
        (1, &[2]),
        (2, &[17]),
        (3, &from),
        (4, &to),
        (7, &from_port),
        (8, &to_port),
        (9, &(time.as_secs() as u32).to_be_bytes()),
        (10, &time.subsec_micros().to_be_bytes()),
        (11, &[1]),
        (12, &agent.to_be_bytes()),
        (15, &message.bytes),
    ];
    let length = |content: &[u8]| (6 + content.len() as u16).to_be_bytes();
    let chunks =
        chunks.map(|(kind, value)| [&[0, 0], &kind.to_be_bytes(), &length(value), value].concat());
    let body = chunks.concat();
    [&b"HEP3"[..], &length(&body), &body].concat()
}

#[test]
fn hep_agents_are_taps_with_their_own_time_stamps() {
    let sip = polling().without(|own| own.protocol != Protocol::Sip).messages;
    let invites = Vec::from_iter(sip.iter().filter(|own| own.bytes.starts_with(b"INVITE")));
    let proxies = [invites[0].destination.ip, invites[1].destination.ip];

    for millis in [-400, 2000, 3_600_000] {
        let mut mirrored = Vec::new();
        for message in &sip {
            for (agent, proxy, ahead) in [(2001, proxies[0], 0), (2002, proxies[1], millis)] {
                if [message.source.ip, message.destination.ip].contains(&proxy) {
                    let packet = hep(message, agent, shift(message.time, ahead));
                    let (time, from) = (shift(message.time, 1), SocketAddr::new(proxy.unwrap(), 9));
                    let sent =
                        Message::new(message.frame, time, from, COLLECTOR, Protocol::Sip, &packet);
                    mirrored.push(OwnedMessage::from(&sent));
                }
            }
        }
        let report = run_with(&["check", "--format", "json", "-"], &pcap(mirrored)).json();
        assert_eq!(report["verdict"], "pass");
        assert_eq!(report["capture"]["messages"]["sip"], sip.len());
        assert_bounds(&clock(&report, "HEP agent 2002"), millis as f64 / 1e3, 0.01);
    }
}

#[test]
fn a_profile_states_an_offset_of_any_size() {
    let files = Files::with_le_ahead(polling(), 3_600_000);
    let stated = files.check("json", "format = 1\n[[tap]]\nfile = 'le*'\nahead = 3600").json();
    assert_eq!((&stated["verdict"], &stated["calls"][1]), (&"pass".into(), &Value::Null));
    assert_eq!(clock(&stated, "le.pcap")["basis"], "stated");
    assert_bounds(&clock(&stated, "le.pcap"), 3600.0, 0.0);

    let misnamed = files.check("text", "[[tap]]\nagent = 7\nahead = 1");
    assert!(misnamed.out.contains("tap number 1 is not in the trace"), "{}", misnamed.out);
    for wrong in ["ahead = 1", "file = 'a'\nagent = 1\nahead = 1", "file = 'a'\nahead = nan"] {
        let refused = files.check("text", &format!("[[tap]]\n{wrong}"));
        assert!(refused.status == 2 && refused.err.contains("lab.toml"), "{}", refused.err);
    }
}

#[test]
fn an_order_is_a_fault_only_where_the_clocks_leave_no_doubt() {
    let mut recording = Recording::synth(Synth::new("active").unwrap().rtp(Duration::ZERO));
    recording.messages.iter_mut().filter(|own| own.protocol == Protocol::Mlp).for_each(|own| {
        (own.tap, own.time) = (1, shift(own.time, -300));
    });
    recording.messages.sort_by_key(|own| own.time);
    let judge = |profile: &str| {
        let mut checker = Checker::new(profile.parse::<Profile>().unwrap());
        checker.add_tap(&Tap::new(0, "core"));
        checker.add_tap(&Tap::new(1, "le"));
        outlines(&recording.judge_with(checker)).concat()
    };
    assert_eq!(judge(""), "pass");
    assert_eq!(judge("[[tap]]\nfile = 'le'\nahead = -0.3"), "pass");
    let exact = judge("[[tap]]\nfile = 'le'\nahead = 0");
    assert!(exact.contains("passed-on-before-received"), "{exact}");
}

#[test]
fn rotated_files_are_one_tap_and_one_tap_has_no_clocks() {
    let mut first = polling().without(|own| own.protocol != Protocol::Sip).messages;
    let second = first.split_off(first.len() / 2);
    let report = Files::of([("sip-1.pcap", pcap(first)), ("sip-2.pcap", pcap(second))]);
    let report = report.check("json", "").json();
    assert_eq!((&report["verdict"], &report["capture"]["clocks"]), (&"pass".into(), &Value::Null));
}

#[test]
fn a_live_pipe_with_several_taps_shows_its_last_call_while_it_is_open() {
    let messages = polling().messages.into_iter().filter(|own| own.protocol == Protocol::Sip);

    let mirrored = messages.map(|own| {
        let packet = hep(&own, u32::from(own.source.ip < own.destination.ip), own.time);
        (&Message::new(own.frame, own.time, own.source, COLLECTOR, Protocol::Sip, &packet)).into()
    });
    let mut child = command(&["check", "-"]).spawn().unwrap();
    let mut pipe = child.stdin.take().unwrap();
    pipe.write_all(&pcap(mirrored)).unwrap();
    let mut lines = BufReader::new(child.stdout.take().unwrap()).lines().map(Result::unwrap);
    assert!(lines.next().unwrap().starts_with("call 1: PASS"));
    drop(pipe);
    assert!(lines.filter(|line| line.contains("HEP agent")).count() > 1);
    assert_eq!(child.wait().unwrap().code(), Some(0));
}

#[test]
fn an_agent_that_sends_in_batches_keeps_its_own_times() {
    let mirror = |own: OwnedMessage| match own.protocol {
        Protocol::Sip => {
            let (packet, sent) =
                (hep(&own, 1, own.time), Duration::from_secs(own.time.as_secs() / 3 * 3 + 3));
            (&Message::new(own.frame, sent, own.source, COLLECTOR, Protocol::Sip, &packet)).into()
        }
        _ => own,
    };
    let mut messages = Vec::from_iter(polling().messages.into_iter().map(mirror));
    messages.sort_by_key(|own| own.time);
    let report = run_with(&["check", "--format", "json", "-"], &pcap(messages)).json();
    assert_eq!(report["calls"][0]["findings"], serde_json::json!([]));
    assert!(
        report["capture"]["clocks"].as_array().unwrap().iter().all(|own| own["ahead_s"] == 0.0),
        "{report}"
    );
}

#[test]
fn taps_that_are_stated_to_agree_are_not_tied_to_a_third() {
    let mut recording = polling();
    for message in &mut recording.messages {
        (message.tap, message.time) = match message.protocol {
            Protocol::Sip => (0, shift(message.time, -2000)),
            Protocol::Mlp => (1, message.time),
            _ => (2, message.time),
        };
    }
    recording.messages.sort_by_key(|own| own.time);
    let profile = "[[tap]]\nfile = 'le'\nahead = 0\n[[tap]]\nfile = 'core'\nahead = 0";
    let mut checker = Checker::new(profile.parse().unwrap());
    (0..)
        .zip(["sip", "le", "core"])
        .for_each(|(number, name)| checker.add_tap(&Tap::new(number, name)));
    assert_eq!(outlines(&recording.judge_with(checker)), ["pass"]);
}

#[test]
fn an_excerpt_keeps_the_taps_apart() {
    let files = Files::with_le_ahead(polling(), -1500);
    let excerpt = files.0.path().join("call.pcapng");
    let (excerpt, [core, le]) = (excerpt.to_str().unwrap(), [&files.1[0], &files.1[1]]);
    assert_eq!(run(&["cut", "--call", "1", "-o", excerpt, core, le]).err, "");
    let report = run(&["check", "--format", "json", excerpt]).json();
    assert_bounds(&clock(&report, "interface 1"), -1.5, 0.1);
}
