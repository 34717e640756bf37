//! `sostrace generate`, and putting messages of one's own into a capture.

use std::fs;
use std::io::Cursor;
use std::net::SocketAddr;
use std::time::Duration;

use serde_json::Value;
use sostrace::capture::{Input, Trace, WriteOptions, Writer};
use sostrace::codec::generate::{Family, Generator};
use sostrace::{Frame, Message, OwnedMessage, Protocol};

use crate::support::{run, run_with};

#[test]
fn each_line_is_a_message_that_decodes() {
    for (protocol, as_type) in [("map", "TCMessage"), ("lpp", "LPP-Message"), ("sip", "sip")] {
        let made = run(&["generate", protocol, "--count", "30", "--seed", "5"]);
        assert_eq!((made.status, made.out.lines().count()), (0, 30));
        assert_eq!(run_with(&["decode", "--as", as_type], made.out.as_bytes()).status, 0);
        assert!(
            made.out.starts_with(&run(&["generate", protocol, "--count", "3", "--seed", "5"]).out)
        );
        assert_ne!(run(&["generate", protocol, "--count", "30"]).out, made.out);
    }
}

#[test]
fn the_index_names_each_change_and_keeps_earlier_runs() {
    let directory = tempfile::tempdir().unwrap();
    let corpus = directory.path().join("corpus");
    let generate = |more: &[&str]| {
        run(&[&["generate", "lpp", "--count", "20", "-o", corpus.to_str().unwrap()], more].concat())
    };
    for more in [&["--mutate"][..], &[], &["--mutate"]] {
        assert_eq!(generate(more).status, 0);
    }
    let index = fs::read_to_string(corpus.join("index.jsonl")).unwrap();
    let entries: Vec<Value> =
        index.lines().map(|line| serde_json::from_str(line).unwrap()).collect();
    assert_eq!((entries.len(), fs::read_dir(&corpus).unwrap().count()), (40, 41));
    assert_eq!(entries.iter().filter(|entry| entry["change"].is_string()).count(), 20);
    let file = |entry: &Value| {
        hex::encode(fs::read(corpus.join(entry["file"].as_str().unwrap())).unwrap())
    };
    let lines: String = entries.iter().map(|entry| file(entry) + "\n").collect();
    let decoded =
        run_with(&["decode", "--as", "LPP-Message", "--format", "json"], lines.as_bytes());
    let decodes: Vec<_> = decoded.out.lines().map(|line| !line.contains("$error")).collect();
    assert_eq!(decodes, Vec::from_iter(entries.iter().map(|entry| entry["legal"] == true)));

    fs::write(corpus.join("index.jsonl"), "notes").unwrap();
    let refused = generate(&[]);
    assert!(refused.status == 2 && refused.err.contains("no index of ours"), "{}", refused.err);
    assert_eq!(fs::read(corpus.join("index.jsonl")).unwrap(), b"notes");
}

#[test]
fn generated_messages_come_back_from_a_capture() {
    let [from, to]: [SocketAddr; 2] =
        ["192.0.2.1:0", "192.0.2.2:0"].map(|own| own.parse().unwrap());
    for (family, protocol, options) in [
        (Family::Map, Protocol::Tcap, WriteOptions::default()),
        (Family::Sip, Protocol::Sip, WriteOptions::default().sip_over_tcp().ipv6()),
        (Family::Lpp, Protocol::Lpp, WriteOptions::default().exported().pcapng()),
    ] {
        let sent: Vec<_> =
            (0..20).map(|index| Generator::new(family, 1).message(index).bytes).collect();
        let mut writer = Writer::new(Vec::new(), options);
        let message = |second, bytes| {
            Message::new(Frame::default(), Duration::from_secs(second), from, to, protocol, bytes)
        };
        (0..)
            .zip(&sent)
            .for_each(|(second, bytes)| writer.message(&message(second, bytes)).unwrap());
        assert!(writer.message(&message(20, &[])).is_err());

        let mut read: Vec<OwnedMessage> = Vec::new();
        let input = Input::new("written", Cursor::new(writer.finish().unwrap()));
        Trace::open(vec![input]).unwrap().read(&mut |own: &Message| read.push(own.into())).unwrap();
        assert_eq!(Vec::from_iter(read.iter().map(|own| own.get().bytes)), sent);
    }
}

#[test]
fn a_protocol_is_read_from_its_name() {
    assert_eq!("NAS-5GS".parse(), Ok(Protocol::Nas5gs));
    assert!("smtp".parse::<Protocol>().unwrap_err().to_string().contains("`lcsap`"));
}
