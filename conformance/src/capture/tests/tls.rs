//! TLS, on sessions between OpenSSL's client and server.

use std::io::Write;

use proptest::prelude::*;
use serde::Deserialize;

use super::build::*;
use super::*;
use crate::capture::KeyLog;

#[derive(Clone, Debug, Deserialize)]
struct Session {
    name: String,
    keys: String,
    /// The side and the octets of each write. The client writes messages 1 to 3, and the server 4.
    sent: Vec<(usize, String)>,
}

fn sessions() -> impl Iterator<Item = Session> {
    let path = concat!(env!("CARGO_MANIFEST_DIR"), "/../vectors/tls/sessions.jsonl");
    let text = std::fs::read_to_string(path).unwrap();
    text.lines().map(|line| serde_json::from_str(line).unwrap()).collect::<Vec<_>>().into_iter()
}

fn readable() -> impl Iterator<Item = Session> {
    sessions().filter(|session| !session.name.starts_with("unread"))
}

fn session(name: &str) -> Session {
    sessions().find(|session| session.name == name).unwrap()
}

const OF_EACH_VERSION: [&str; 2] = ["ECDHE-ECDSA-AES128-GCM-SHA256", "TLS_AES_256_GCM_SHA384"];

impl Session {
    fn packets(&self, segment_size: usize) -> Vec<Vec<u8>> {
        let mut tcp = Tcp::new();
        let mut packets = tcp.handshake();
        for (side, data) in &self.sent {
            packets.extend(tcp.split(*side, segment_size, &octets(data)));
        }
        packets
    }

    fn capture(&self) -> Capture {
        Capture::of(self.packets(9000))
    }
}

fn key_log(text: &str) -> KeyLog {
    let log = KeyLog::default();
    log.add(text.as_bytes());
    log
}

fn decrypt(capture: &Capture, keys: &str) -> Found {
    let trace = Trace::open(vec![input(capture.file(Format::Pcap))]).unwrap();
    Found::in_trace(trace.with_key_log(key_log(keys)))
}

fn secrets_block(keys: &str) -> Vec<u8> {
    let size = 20 + keys.len().next_multiple_of(4) as u32;
    let head = [10, size, 0x544c_534b, keys.len() as u32].map(u32::to_le_bytes);
    let padding = vec![0; keys.len().wrapping_neg() % 4];
    [head.as_flattened(), keys.as_bytes(), &padding, &size.to_le_bytes()].concat()
}

/// A pcapng file with the secrets behind so many of its frames.
fn with_secrets(capture: &Capture, frames: usize, keys: &str) -> Vec<u8> {
    let start = Capture { frames: capture.frames[..frames].to_vec(), ..capture.clone() };
    let (mut file, at) = (capture.file(Format::Pcapng), start.file(Format::Pcapng).len());
    file.splice(at..at, secrets_block(keys));
    file
}

#[test]
fn every_suite_and_handshake_in_segments_of_any_size() {
    assert_eq!(readable().count(), 21);
    for session in readable() {
        for size in [1, 7, 100, 9000] {
            println!("{} in segments of {size}", session.name);
            let found = decrypt(&Capture::of(session.packets(size)), &session.keys);
            found.has_only(&[&sip(1), &sip(2), &sip(3), &sip(4)]).counts(Content::Ciphered, 0);
            assert_eq!(found.each(|message| message.source.port), [40000, 40000, 40000, 4321]);
            assert_eq!(found.summary.warnings, []);
        }
    }
}

#[test]
fn a_missing_or_damaged_record_is_a_loss_and_those_after_it_are_read() {
    for session in readable() {
        println!("{}", session.name);
        let mut packets = session.packets(9000);
        let of_client = (0..packets.len()).filter(|&index| packets[index][15] == 1);
        let second = of_client.rev().nth(1).unwrap();
        *packets[second].last_mut().unwrap() ^= 1;
        let damaged = decrypt(&Capture::of(packets.clone()), &session.keys);
        damaged.has(&[&sip(1), &sip(3), &sip(4)]).warns("that the logged key does not open");
        assert_eq!(damaged.reasons(), [LossReason::Ciphered]);

        packets.remove(second);
        let lacking = decrypt(&Capture::of(packets), &session.keys);
        assert_eq!(lacking.has(&[&sip(1), &sip(3), &sip(4)]).reasons(), [LossReason::Gap]);
    }
}

#[test]
fn a_record_that_is_cut_is_a_loss() {
    for session in OF_EACH_VERSION.map(session) {
        let mut packets = session.packets(9000);
        let second = packets.len() - 3;
        packets[second].truncate(70);
        let found = decrypt(&Capture::of(packets), &session.keys);
        assert_eq!(found.has(&[&sip(1), &sip(3), &sip(4)]).reasons(), [LossReason::CutShort]);
    }
}

#[test]
fn a_session_that_is_not_decrypted_is_a_loss_and_is_named_with_the_cause() {
    let name = "192.0.2.1:40000 → 192.0.2.2:4321";
    let expect = |found: Found, cause: &str, name: &str| {
        found.has(&[]).warns("1 TLS session ").warns(cause).warns(name);
        assert!(!found.losses.is_empty() && found.summary.frames_with(Content::Ciphered) >= 4);
        assert!(found.reasons().iter().all(|&reason| reason == LossReason::Ciphered));
    };
    for own in OF_EACH_VERSION.map(session) {
        expect(own.capture().read(), "lack of a key", &format!("{name} (psap.example)"));
        let other_secret = |line: &str| match line.rsplit_once(' ') {
            Some((start, secret)) => format!("{start} {}\n", "1".repeat(secret.len())),
            None => String::new(),
        };
        let wrong: String = own.keys.lines().map(other_secret).collect();
        expect(decrypt(&own.capture(), &wrong), "does not open", name);
        let packets = own.packets(9000);
        let late = Capture::of(packets[packets.len() - 4..].to_vec());
        expect(decrypt(&late, &own.keys), "handshake is not in the capture", name);
    }
    for own in ["unread-tls-1.1", "unread-aria"].map(session) {
        expect(decrypt(&own.capture(), &own.keys), "version or cipher suite", name);
    }
}

#[test]
fn all_sessions_without_a_key_are_counted_and_ten_are_named() {
    let record = behind("17 0303 0020", &[0x9d; 32]);
    let packets = (0..12).map(|port| Tcp { port, ..Tcp::new() }.send(0, &record));
    Capture::of(packets).read().warns("12 TLS sessions").warns(":9 → 192.0.2.2:4321, and 2 more");
}

#[test]
fn traffic_secrets_alone_open_the_data_of_tls_1_3() {
    let own = session(OF_EACH_VERSION[1]);
    let keys: Vec<_> = own.keys.lines().filter(|line| !line.contains("HANDSHAKE")).collect();
    let found = decrypt(&own.capture(), &keys.join("\n"));
    found.has(&[&sip(1), &sip(2), &sip(3), &sip(4)]).warns("lacks some secrets");
}

#[test]
fn secrets_in_the_file_count_from_where_they_stand() {
    for own in OF_EACH_VERSION.map(session) {
        let capture = own.capture();
        Found::in_file(with_secrets(&capture, 1, &own.keys)).has_only(&[
            &sip(1),
            &sip(2),
            &sip(3),
            &sip(4),
        ]);
        Found::in_file(with_secrets(&capture, capture.frames.len() - 2, &own.keys))
            .has(&[&sip(3), &sip(4)])
            .warns("lack of a key");
    }
}

#[test]
fn a_key_log_may_grow_after_it_is_opened() {
    let own = session(OF_EACH_VERSION[1]);
    let mut file = tempfile::NamedTempFile::new().unwrap();
    let log = KeyLog::open(file.path()).unwrap();
    file.write_all(own.keys.as_bytes()).unwrap();
    let trace = Trace::open(vec![input(own.capture().file(Format::Pcap))]).unwrap();
    Found::in_trace(trace.with_key_log(log)).has_only(&[&sip(1), &sip(2), &sip(3), &sip(4)]);
}

#[test]
fn an_excerpt_has_the_chosen_messages_and_no_secret() {
    for own in OF_EACH_VERSION.map(session) {
        let file = with_secrets(&Capture::of(own.packets(60)), 1, &own.keys);
        let chosen = Found::in_file(file.clone()).messages.remove(1);
        let (frames, mut excerpt) =
            (chosen.earlier_frames.iter().copied().chain([chosen.frame]), vec![]);
        Trace::open(vec![input(file)]).unwrap().copy_frames(frames, &mut excerpt).unwrap();
        for secret in own.keys.split_whitespace().filter(|word| word.len() >= 64) {
            let has = |part: &[u8]| memchr::memmem::find(&excerpt, part).is_some();
            assert!(!has(secret.as_bytes()) && !has(&octets(secret)));
        }
        let found = Found::in_file(excerpt);
        assert_eq!(found.has_only(&[&sip(2)]).messages[0].source, chosen.source);
    }
}

#[test]
#[ignore = "needs tshark"]
fn tshark_decrypts_the_same_frames() {
    for own in readable() {
        let mut file = tempfile::NamedTempFile::new().unwrap();
        let bytes = with_secrets(&own.capture(), 1, &own.keys);
        file.write_all(&bytes).unwrap();
        let options = "-d tcp.port==4321,tls -d tls.port==4321,sip";
        let theirs = super::reference::tshark(file.path(), options, "sip", &["frame.number"]);
        let ours = Found::in_file(bytes).each(|message| format!("{}\n", message.frame.number));
        assert_eq!(ours.concat(), theirs, "{}", own.name);
    }
}

#[test]
fn the_tail_of_a_client_hello_is_not_taken_for_ulp() {
    let own = sessions().find(|own| own.name == "key-update").unwrap();
    for size in 20..300 {
        let mut packets = own.packets(size);
        packets.remove(packets.iter().position(|packet| packet.len() > 40).unwrap());
        let found = decrypt(&Capture::of(packets), &own.keys);
        assert_eq!(found.each(|message| message.protocol), [], "segments of {size}");
    }
}

proptest! {
    #[test]
    fn whatever_is_damaged_or_missing_only_messages_that_were_sent_come_out(
        own in prop::sample::select(sessions().collect::<Vec<_>>()),
        size in 20..400_usize,
        edits in prop::collection::vec(any::<(prop::sample::Index, prop::sample::Index, Option<u8>)>(), 1..5),
    ) {
        let mut packets = own.packets(size);
        for (packet, place, octet) in edits {
            let index = packet.index(packets.len());
            match (octet, packets[index].len() - 40) {
                (Some(octet), payload @ 1..) => packets[index][40 + place.index(payload)] = octet,
                _ => _ = packets.remove(index),
            }
        }
        for message in decrypt(&Capture::of(packets), &own.keys).messages {
            // The null cipher's messages are there for anyone to find.
            let was_sent = (1..=4).any(|number| message.bytes == sip(number));
            prop_assert!(was_sent || own.name.contains("NULL"), "{message:?}");
        }
    }
}
