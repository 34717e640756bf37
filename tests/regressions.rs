//! What the fuzz targets have found, each with the right value.

use sostrace::capture::Input;
use sostrace::{Loss, LossReason, OwnedMessage, Suite};
use sostrace_codec::nas::{self, System, cs};
use sostrace_codec::{gtp, held, pidf};

use crate::support::{Recording, checker, faulty, flow, outlines, root};

fn octets(text: &str) -> Vec<u8> {
    hex::decode(text.replace(' ', "")).unwrap()
}

fn nas_message(system: System, bytes: &[u8]) -> nas::Message<'_> {
    nas::Pdu::decode(system, bytes).and_then(|pdu| pdu.message()).unwrap()
}

#[test]
fn call_control_ignores_elements_of_other_message_types() {
    // A cause, a calling and a called number, and an emergency category.
    let elements = "0802e0ff 5c028121 5e028143 2e0104";
    for (header, expected) in [
        ("030e", (None, None, Some(4))),
        ("0305", (None, Some(34), None)),
        ("032d", (Some(127), None, None)),
    ] {
        let bytes = octets(&[header, elements].concat());
        let message = cs::Message::decode(&bytes).unwrap();
        let called = message.called.and_then(|number| number.to_number());
        assert_eq!((message.cause, called, message.emergency_category), expected, "{header}");
    }
}

#[test]
fn an_imsi_in_the_place_of_an_imeisv_names_nobody() {
    let bytes = octets("075e 2308 0910100000000010");
    assert_eq!(nas_message(System::Eps, &bytes).identities, nas::Identities::default());
}

#[test]
fn a_security_mode_complete_is_written_with_the_registration_that_it_replays() {
    let bytes = octets("7e005e 710013 7e00417c 000d 0100f110f0ff00000000000010");
    let message = nas_message(System::FiveGs, &bytes);
    assert_eq!(
        (message.identities.imsi, message.emergency),
        ("001010000000001".parse().ok(), true)
    );
    let mut buffer = [0; 64];
    let length = message.encode(&mut buffer).unwrap();
    assert_eq!(buffer[..length], bytes);
}

#[test]
fn a_gtp_echo_is_written_with_a_teid_only_if_it_has_one() {
    for echo in ["48010008 000000ac 00000100", "40010004 00000100"] {
        let (bytes, mut buffer) = (octets(echo), [0; 16]);
        let length = gtp::Message::decode(&bytes).unwrap().encode(&mut buffer).unwrap();
        assert_eq!(buffer[..length], bytes);
    }
}

#[test]
fn an_xml_attribute_is_trimmed_of_a_space_that_is_written_as_a_reference() {
    let document = br#"<locationResponse xmlns="urn:ietf:params:xml:ns:geopriv:held">
        <locationUriSet expires="2026-01-01T10:00:00Z&#32;">
        <locationURI>https://lis.example/1</locationURI></locationUriSet></locationResponse>"#;
    let Ok(held::Message::Response(response)) = held::Message::parse(document) else { panic!() };
    assert_eq!(response.expires.as_deref(), Some("2026-01-01T10:00:00Z"));
}

#[test]
fn a_time_stamp_is_read_again_after_its_control_characters_were_replaced() {
    let document = format!(
        "<presence entity=\"pres:a@example.net\"><tuple id=\"1\"><status><geopriv><location-info/>\
         <usage-rules/></geopriv></status><timestamp>2026-01-01T10:00:00{}Z</timestamp></tuple>\
         </presence>",
        "\0".repeat(20)
    );
    let written = pidf::Presence::parse(document.as_bytes()).unwrap().to_string();
    let again = pidf::Presence::parse(written.as_bytes()).unwrap();
    let replaced = format!("2026-01-01T10:00:00{}Z", "\u{fffd}".repeat(20));
    assert_eq!(again.locations[0].timestamp.as_deref(), Some(&replaced[..]));
}

#[test]
fn xml_text_with_a_reference_keeps_a_zero_width_no_break_space_at_its_start() {
    let document = "<locationResponse><locationUriSet><locationURI>\u{feff}a&amp;b</locationURI>\
                    </locationUriSet></locationResponse>";
    let Ok(held::Message::Response(response)) = held::Message::parse(document.as_bytes()) else {
        panic!()
    };
    assert_eq!(response.uris, ["\u{feff}a&b"]);
}

/// The frames that are lost, and those that are cut, each with the octets that are left.
type Damage = (&'static [u64], &'static [(u64, usize)]);

fn recording(name: &str) -> Recording {
    let recorded = root().join("vectors/recorded").join(name);
    if recorded.exists() { Recording::read(Input::file(recorded)) } else { flow(name) }
}

fn damaged(name: &str, (lost, cut): Damage, suite: Option<Suite>) -> Vec<String> {
    let (mut recording, mut checker) = (recording(name), checker(suite));
    for &number in lost {
        let OwnedMessage { frame, time, source, destination, .. } = *recording.frame(number);
        checker.lose(&Loss::new(frame, time, source, destination, LossReason::Gap));
    }
    for &(number, length) in cut {
        recording.frame(number).bytes.truncate(length);
        recording.frame(number).cut = Some(LossReason::CutShort);
    }
    let mut outlines =
        outlines(&recording.without(|own| lost.contains(&own.frame.number)).judge_with(checker));
    outlines.dedup();
    outlines
}

#[test]
fn what_a_tap_has_lost_faults_no_correct_call() {
    let cases: [(&str, Damage, &str); 12] = [
        ("vcc-no-sim", (&[54, 60, 61], &[]), "a NOTIFY, and the hop that set it off"),
        ("vcc-no-sim", (&[68], &[(8, 8)]), "the CCCF's answer on the new leg"),
        ("vcc-c", (&[8], &[]), "the report that names the MSC to the GMLC"),
        ("vcc-chain", (&[], &[(240, 296)]), "the answer that completes a transfer"),
        ("srvcc-no-sim", (&[9], &[]), "the EATF's INVITE"),
        ("srvcc-no-sim", (&[], &[(37, 304)]), "a re-INVITE's Call-ID"),
        ("early-fix-acknowledged", (&[30, 31], &[]), "one hop of each request"),
        ("epc-handover-target", (&[33], &[]), "the end of an earlier session"),
        ("srvcc-isup", (&[], &[(46, 329)]), "the Call-ID of a re-INVITE that names the caller"),
        ("vcc-c", (&[], &[(18, 100), (37, 136)]), "the LRF's answer and the PSAP's query"),
        ("vcc-a", (&[], &[(30, 106), (77, 426)]), "the SUBSCRIBE and a NOTIFY's body"),
        ("ok-fork-one-forwards.pcap", (&[], &[(17, 109)]), "a branch's answer"),
    ];
    for (name, damage, what) in cases {
        assert_eq!(damaged(name, damage, None), ["inconclusive"], "{name} without {what}");
    }
}

#[test]
fn a_floor_message_that_is_cut_in_its_header_may_be_the_release() {
    assert_eq!(damaged("ptt-mcptt", (&[], &[(66, 7)]), Some(Suite::Ptt)), ["inconclusive"]);
}

#[test]
fn a_branch_is_not_silent_if_the_capture_ends_before_it_could_answer() {
    let mut forked = recording("ok-fork-one-forwards.pcap").without(|own| own.frame.number > 14);
    forked.end = forked.frame(14).time;
    assert_eq!(outlines(&forked.judge()), ["inconclusive"]);
}

#[test]
fn a_branch_is_silent_once_its_sender_would_repeat_the_invite() {
    let is_gone = |own: &OwnedMessage| matches!(own.frame.number, 17 | 19 | 30..);
    let mut forked = recording("ok-fork-one-forwards.pcap").without(is_gone);
    forked.end = forked.frame(28).time;
    assert_eq!(outlines(&forked.judge()), ["pass, branch-unanswered at CS-13"]);
}

#[test]
fn only_a_cut_notify_that_may_tell_of_a_call_leaves_it_open() {
    for (event, verdict) in [("message-summary", "pass"), ("dialog", "inconclusive")] {
        let mut call = flow("polling");
        let at = call.messages.iter().position(|own| own.bytes.starts_with(b"BYE ")).unwrap();
        let mut notify = call.messages[at].clone();
        let head = "NOTIFY sip:a@b SIP/2.0\r\nCall-ID: other\r\nCSeq: 1 NOTIFY\r\n";
        notify.bytes = format!("{head}Event: {event}\r\n\r\n").into_bytes();
        notify.cut = Some(LossReason::CutShort);
        call.messages.insert(at, notify);
        assert_eq!(outlines(&call.judge()), [verdict], "{event}");
    }
}

#[test]
fn a_gap_on_a_sip_link_hides_no_fault_of_a_call_that_lacks_no_message() {
    for (name, fault) in [("srvcc", "srvcc-imei-wrong"), ("polling", "first-location-missing")] {
        let (call, mut checker) = (faulty(name, fault), checker(None));
        let mut invites = call.messages.iter().filter(|own| own.bytes.starts_with(b"INVITE "));
        let OwnedMessage { frame, time, source, destination, .. } = *invites.nth(1).unwrap();
        checker.lose(&Loss::new(frame, time, source, destination, LossReason::Gap));
        assert_eq!(outlines(&call.judge_with(checker)), outlines(&call.judge()), "{fault}");
    }
}
