//! `--suite ptt`: what is legal, what a report tells, and captures that lack something.

use std::net::IpAddr;
use std::time::Duration;

use sostrace::codec::floor::{Content, Header, Kind, Message};
use sostrace::synth::Synth;
use sostrace::{CallReport, OwnedMessage, Protocol, Suite};

use crate::support::{
    AsText, Recording, checker, faulty, flow, flow_with, outlines, run, run_with,
};

fn judge(recording: &Recording) -> Vec<CallReport> {
    recording.judge_with(checker(Some(Suite::Ptt)))
}

fn verdicts(recording: &Recording) -> Vec<String> {
    outlines(&judge(recording))
}

fn kind(message: &OwnedMessage) -> Option<Kind> {
    let header = Header::decode(&message.bytes).ok();
    header.filter(|_| message.protocol == Protocol::Floor).map(|own| own.kind)
}

fn nth(recording: &Recording, wanted: Kind, number: usize) -> usize {
    let all = recording.messages.iter().enumerate().filter(|(_, own)| kind(own) == Some(wanted));
    all.map(|(index, _)| index).nth(number).unwrap()
}

fn rewrite(message: &mut OwnedMessage, change: impl FnOnce(&mut Content)) {
    let read = Message::decode(&message.bytes).unwrap();
    let (mut content, mut buffer) = (read.content().unwrap(), [0; 256]);
    change(&mut content);
    let length = read.header.encode(&content, &mut buffer).unwrap();
    message.bytes = buffer[..length].to_vec();
}

fn server(recording: &Recording) -> Option<IpAddr> {
    recording.messages[nth(recording, Kind::Granted, 0)].source.ip
}

const SECOND_GRANT: &str = "fail, ptt-second-grant at PTT-3";
const SECOND_TALKER: &str = "fail, ptt-second-talker at PTT-4";

#[test]
fn the_report_tells_the_setup_time_the_waits_and_who_never_got_the_floor() {
    let capture = Synth::new("ptt-tbcp").unwrap().write(Vec::new()).unwrap();
    insta::assert_snapshot!(run_with(&["check", "--suite", "ptt", "-"], &capture).out);
    let report = run_with(&["check", "--suite", "ptt", "--format", "json", "-"], &capture).json();
    let members = &report["calls"][0]["summary"]["push_to_talk"]["members"];
    let fates = [0, 1, 2].map(|own| {
        ["turns", "requests_not_granted"].map(|key| members[own][key].as_u64().unwrap())
    });
    assert_eq!(fates, [[1, 0], [1, 0], [0, 1]]);
}

#[test]
fn without_the_suite_a_session_is_no_call_and_its_floor_messages_are_listed() {
    let capture = Synth::new("ptt-mcptt").unwrap().write(Vec::new()).unwrap();
    let checked = run_with(&["check", "-"], &capture);
    assert!(checked.status == 3 && checked.out.contains("--suite ptt"), "{}", checked.out);
    let listed = run_with(&["list", "-"], &capture).out;
    assert!(listed.contains("MCPTT Granted") && !listed.contains("RTP"), "{listed}");
}

#[test]
fn the_suite_changes_no_emergency_call() {
    let mix = Recording::synth(Synth::new("mix").unwrap().calls(12).rtp(Duration::ZERO));
    assert_eq!(judge(&mix), mix.judge());
}

#[test]
fn the_bit_for_dual_floor_or_multi_talker_allows_several_talkers() {
    for (fault, alone) in [("ptt-second-grant", SECOND_GRANT), ("ptt-second-talker", SECOND_TALKER)]
    {
        for (indicator, expected) in [(0x8200, "pass"), (0x8080, "pass"), (0x8400, alone)] {
            let mut recording = faulty("ptt-mcptt", fault);
            let last = nth(&recording, Kind::Idle, 0);
            rewrite(&mut recording.messages[last], |own| own.indicator = Some(indicator));
            assert_eq!(verdicts(&recording), [expected], "{fault}, {indicator:#x}");
        }
    }
}

#[test]
fn a_second_of_silence_or_no_captured_rtp_excuses_a_new_grant() {
    let recording = faulty("ptt-tbcp", "ptt-second-grant");
    let grant = recording.messages[nth(&recording, Kind::Granted, 1)].time;
    let silent_for = |silence: f64| {
        let is_gone =
            |own: &OwnedMessage| own.time < grant && (grant - own.time).as_secs_f64() < silence;
        recording.clone().without(|own| own.protocol == Protocol::Rtp && is_gone(own))
    };
    assert_eq!(verdicts(&silent_for(0.7)), [SECOND_GRANT]);
    assert_eq!(verdicts(&silent_for(1.0)), ["pass"]);
    assert_eq!(verdicts(&recording.without(|own| own.protocol == Protocol::Rtp)), ["pass"]);
}

#[test]
fn repeats_of_any_floor_message_change_nothing() {
    let recording = flow("ptt-mcptt");
    for index in
        (0..recording.messages.len()).filter(|own| kind(&recording.messages[*own]).is_some())
    {
        for distance in [1, 2] {
            let mut repeated = recording.clone();
            let time = recording.messages[index + distance - 1].time;
            let mut copy = recording.messages[index].clone();
            copy.time = time;
            repeated.messages.insert(index + distance, copy);
            assert_eq!(verdicts(&repeated), ["pass"], "message {index}, {distance} later");
        }
    }
}

#[test]
fn what_was_sent_with_the_floor_may_be_relayed_late() {
    let mut recording = flow("ptt-tbcp");
    let server = server(&recording);
    let relayed = recording
        .messages
        .iter_mut()
        .filter(|own| own.protocol == Protocol::Rtp && own.source.ip == server);
    relayed.for_each(|own| own.time += Duration::from_secs(2));
    recording.messages.sort_by_key(|own| own.time);
    (1..).zip(&mut recording.messages).for_each(|(number, own)| own.frame.number = number);
    assert_eq!(verdicts(&recording), ["pass"]);
}

#[test]
fn a_transcoded_packet_is_known_by_its_ssrc_and_silence_by_nothing() {
    let mut transcoded = faulty("ptt-tbcp", "ptt-second-talker");
    let server = server(&transcoded);
    for packet in transcoded.messages.iter_mut().filter(|own| own.protocol == Protocol::Rtp) {
        packet.bytes[12] ^= u8::from(packet.source.ip == server);
    }
    assert_eq!(verdicts(&transcoded), [SECOND_TALKER]);

    // Only the member without the floor is tapped on the way up, and everyone sends silence.
    let mut silent = flow("ptt-tbcp");
    let holder = silent.messages[nth(&silent, Kind::Granted, 0)].destination.ip;
    silent
        .messages
        .iter_mut()
        .filter(|own| own.protocol == Protocol::Rtp)
        .for_each(|own| own.bytes[12..].fill(0xd5));
    let silent = silent.without(|own| own.protocol == Protocol::Rtp && own.source.ip == holder);
    assert_eq!(verdicts(&silent), ["pass"]);
}

#[test]
fn members_behind_a_nat_are_known_by_the_servers_ports() {
    let mut recording = faulty("ptt-tbcp", "ptt-second-talker");
    let server = server(&recording);
    for message in recording.messages.iter_mut().filter(|own| own.protocol != Protocol::Sip) {
        let member = if message.source.ip == server {
            &mut message.destination
        } else {
            &mut message.source
        };
        member.ip = "203.0.113.9".parse().ok();
    }
    assert_eq!(verdicts(&recording), [SECOND_TALKER]);
}

#[test]
fn mc_granted_in_the_answer_is_a_grant_and_ambient_listening_has_no_time_limit() {
    let mut implied = faulty("ptt-mcptt", "ptt-second-talker");
    implied.messages.remove(nth(&implied, Kind::Granted, 0));
    assert_eq!(verdicts(&implied), ["pass"]);
    let answers = implied.messages.iter_mut().filter(|own| own.bytes.starts_with(b"SIP/2.0 200"));
    answers.for_each(|own| {
        own.replace("udp MCPTT\r\n", "udp MCPTT\r\na=fmtp:MCPTT mc_queueing;mc_granted\r\n")
    });
    assert_eq!(verdicts(&implied), [SECOND_TALKER]);

    let mut ambient = faulty("ptt-mcptt", "ptt-not-revoked");
    let invite = ambient.messages.iter_mut().find(|own| own.bytes.starts_with(b"INVITE")).unwrap();
    invite.replace("s=-", "s=ambient-listening");
    assert_eq!(verdicts(&ambient), ["pass"]);
}

#[test]
fn starting_or_ending_at_any_message_fails_no_correct_session() {
    let recording = flow("ptt-tbcp");
    for cut in 0..recording.messages.len() {
        let (before, after) = recording.messages.split_at(cut);
        let early = Recording { messages: before.to_vec(), end: after[0].time };
        for part in [early, Recording { messages: after.to_vec(), end: recording.end }] {
            let verdicts = verdicts(&part);
            assert!(
                verdicts.iter().all(|own| own == "pass" || own == "inconclusive"),
                "{cut}: {verdicts:?}"
            );
        }
    }
    assert_eq!(verdicts(&recording.without(|own| own.protocol == Protocol::Sip)), ["inconclusive"]);
}

#[test]
fn a_second_talker_is_found_where_the_server_gives_all_one_ssrc() {
    for (fault, expected) in [(Some("ptt-second-talker"), SECOND_TALKER), (None, "pass")] {
        let mut recording = flow_with("ptt-tbcp", fault);
        let server = server(&recording);
        let is_voice = |own: &&mut OwnedMessage| own.protocol == Protocol::Rtp;
        // It is the SSRC of the member who talks without the floor.
        let denied = recording.messages[nth(&recording, Kind::Request, 1)].bytes[4..8].to_vec();
        let relayed =
            recording.messages.iter_mut().filter(is_voice).filter(|own| own.source.ip == server);
        relayed.for_each(|own| own.bytes[8..12].copy_from_slice(&denied));
        assert_eq!(verdicts(&recording), [expected]);
    }
}

#[test]
fn a_repeated_granted_does_not_renew_the_granted_time() {
    let mut recording = faulty("ptt-mcptt", "ptt-not-revoked");
    let mut repeat = recording.messages[nth(&recording, Kind::Granted, 1)].clone();
    repeat.time += Duration::from_secs(5);
    let place = recording.messages.partition_point(|own| own.time < repeat.time);
    recording.messages.insert(place, repeat);
    assert_eq!(verdicts(&recording), ["fail, ptt-not-revoked at PTT-6"]);
}

#[test]
fn a_member_who_joins_again_is_the_same_member() {
    let mut twice = flow("ptt-mcptt");
    let first = twice.messages.iter().find(|own| own.bytes.starts_with(b"INVITE")).unwrap().text();
    let call_id = first.lines().find(|own| own.starts_with("Call-ID")).unwrap();
    let is_first_members = |own: &&OwnedMessage| own.text().contains(call_id);
    let first_bye = twice.messages.iter().position(|own| own.bytes.starts_with(b"BYE")).unwrap();
    let mut again = Vec::from_iter(twice.messages.iter().filter(is_first_members).cloned());
    let rejoined = again.iter().position(|own| own.bytes.starts_with(b"BYE")).unwrap();
    again.iter_mut().for_each(|own| own.replace("Call-ID: ", "Call-ID: again"));
    // It gets the floor, talks, and leaves without a Release. Then another gets the floor.
    let [grant, next] =
        [0, 1].map(|number| twice.messages[nth(&twice, Kind::Granted, number)].clone());
    let voice = twice.messages.iter().find(|own| own.protocol == Protocol::Rtp).unwrap().clone();
    let request = OwnedMessage::from(sostrace::Message::new(
        voice.frame,
        voice.time,
        grant.destination,
        grant.source,
        Protocol::Floor,
        &twice.messages[nth(&twice, Kind::Request, 0)].bytes,
    ));
    again.splice(rejoined..rejoined, [request, grant, voice]);
    again.push(next);
    let (place, time) = (first_bye + 4, twice.messages[first_bye + 3].time);
    again.iter_mut().for_each(|own| own.time = time);
    twice.messages.splice(place..place, again);
    let calls = judge(&twice);
    assert_eq!(outlines(&calls), ["pass"]);
    let members = &calls[0].summary.push_to_talk.as_ref().unwrap().members;
    assert_eq!(Vec::from_iter(members.iter().map(|own| own.turns)), [2, 2, 0]);
}

#[test]
fn an_invite_that_the_server_takes_for_a_request_needs_an_answer() {
    let mut recording = flow("ptt-mcptt");
    let answers = recording.messages.iter_mut().filter(|own| own.bytes.starts_with(b"SIP/2.0 200"));
    answers.for_each(|own| {
        own.replace("udp MCPTT\r\n", "udp MCPTT\r\na=fmtp:MCPTT mc_implicit_request\r\n")
    });
    assert_eq!(verdicts(&recording), ["pass"]);
    let mut ignored =
        recording.without(|own| own.protocol != Protocol::Sip && kind(own) != Some(Kind::Idle));
    let ends = ignored.messages.iter_mut().filter(|own| own.text().contains(" BYE\r\n"));
    ends.for_each(|own| own.time += Duration::from_secs(40));
    assert_eq!(verdicts(&ignored), ["pass, ptt-request-unanswered at PTT-2"]);
}

#[test]
fn each_files_outcome_counts_its_own_sessions() {
    let folder = tempfile::tempdir().unwrap();
    for (file, name) in [("a.pcap", "ptt-tbcp"), ("b.pcap", "polling")] {
        let capture = Synth::new(name).unwrap().write(Vec::new()).unwrap();
        std::fs::write(folder.path().join(file), capture).unwrap();
    }
    let path = folder.path().to_str().unwrap();
    for format in ["text", "html"] {
        let report = run(&["check", "--each", "--suite", "ptt", "--format", format, path]).out;
        for line in ["a.pcap: PASS: 1 push-to-talk session;", "b.pcap: PASS: 1 emergency call;"] {
            assert!(report.contains(line), "{format}: {line}");
        }
    }
}
