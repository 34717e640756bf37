//! Faults and legal behaviour that are a small edit away from a reference capture.

use std::time::Duration;

use sostrace::{OwnedMessage, Protocol};

use crate::support::{AsText, Recording, outlines};

fn number(own: &OwnedMessage) -> u64 {
    own.frame.number
}

#[track_caller]
fn assert_outline(recording: &Recording, expected: &str) {
    assert_eq!(outlines(&recording.judge()), [expected]);
}

fn edited(name: &str, edit: impl FnOnce(&mut Recording)) -> Recording {
    let mut recording = Recording::of(name);
    edit(&mut recording);
    recording.messages.sort_by_key(|own| own.time);
    recording
}

fn delay(recording: &mut Recording, is_delayed: impl Fn(u64) -> bool, seconds: u64) {
    for own in recording.messages.iter_mut().filter(|own| is_delayed(number(own))) {
        own.time += Duration::from_secs(seconds);
    }
}

fn replace_everywhere(recording: &mut Recording, old: &str, new: &str) {
    let is_text = |own: &&mut OwnedMessage| matches!(own.protocol, Protocol::Sip | Protocol::Mlp);
    recording.messages.iter_mut().filter(is_text).for_each(|own| own.replace(old, new));
}

#[test]
fn an_emergency_number_may_be_dialled_as_a_bare_tel_uri() {
    assert_outline(
        &edited("pass-polling.pcap", |own| replace_everywhere(own, "urn:service:sos", "tel:112")),
        "pass",
    );
}

#[test]
fn a_psap_may_poll_by_the_esqk_which_is_never_the_msisdn() {
    let recording = edited("pass-polling.pcap", |recording| {
        for own in recording.messages.iter_mut().filter(|own| own.protocol == Protocol::Mlp) {
            own.replace("999279500001", "99950000001");
        }
    });
    assert_outline(&recording, "pass");
    assert_eq!(recording.judge()[0].identities.msisdn.as_deref(), Some("999279500001"));
}

#[test]
fn a_slow_lrf_has_the_time_of_the_map_request_even_if_that_is_not_captured() {
    let slow = edited("pass-polling.pcap", |own| delay(own, |frame| frame >= 19, 50));
    assert_outline(&slow, "pass");
    assert_outline(&slow.without(|own| own.protocol != Protocol::Sip), "pass");
}

#[test]
fn a_late_first_location_is_a_fault() {
    let late = edited("pass-active.pcap", |own| delay(own, |frame| (36..=37).contains(&frame), 15));
    assert_outline(&late, "fail, first-location-missing at CS-15");
}

#[test]
fn a_hang_up_seconds_later_does_not_excuse_the_last_report() {
    let without = |frames: std::ops::RangeInclusive<u64>| {
        Recording::of("pass-active.pcap").without(|own| frames.contains(&number(own)))
    };
    assert_outline(&without(55..=61), "fail, report-not-forwarded at ALR-4");
    assert_outline(&without(60..=61), "fail, report-not-delivered at ALR-5");
}

#[test]
fn an_early_fix_that_is_sent_twice_is_no_copy_of_the_capture() {
    let twice = edited("pass-early-fix-supl.pcap", |recording| {
        let mut again = recording.frame(27).clone();
        again.time += Duration::from_millis(14);
        recording.messages.push(again);
    });
    assert_outline(&twice, "fail, early-fix-after-last at EF-2");
}

#[test]
fn a_missing_acknowledgement_is_the_receivers_fault() {
    let recording =
        Recording::of("pass-early-fix-acknowledged.pcap").without(|own| number(own) == 33);
    assert_outline(&recording, "fail, lpp-not-acknowledged at EF-2");
}

#[test]
fn supl_joins_its_call_by_the_address_without_the_sessions_start() {
    assert_outline(
        &Recording::of("pass-early-fix-supl.pcap").without(|own| number(own) == 25),
        "pass",
    );
}

#[test]
fn a_message_that_its_sender_truncated_stands_in_its_step() {
    for (name, frame, step) in [
        ("pass-vcc-b.pcap", 36, "VCC-B-2"),
        ("pass-active-terminated.pcap", 39, "ALR-4"),
        ("pass-active-terminated.pcap", 62, "ALR-4"),
        ("pass-cell-at-registration.pcap", 3, "CID-2"),
        ("pass-early-fix-acknowledged.pcap", 26, "EF-CP-2a"),
    ] {
        let recording = edited(name, |recording| {
            let bytes = &mut recording.frame(frame).bytes;
            bytes.truncate(bytes.len() - 4);
        });
        assert_outline(&recording, &format!("fail, message-undecodable at {step}"));
    }
}

#[test]
fn a_cccf_that_ignores_the_new_leg_is_not_excused_by_a_later_hang_up() {
    let recording = Recording::of("pass-vcc-a.pcap")
        .without(|own| (39..=55).contains(&number(own)) || number(own) > 57);
    assert_outline(&recording, "fail, vcc-update-missing at VCC-A-5");
}

#[test]
fn an_invite_to_the_imrn_needs_an_answer() {
    let recording = Recording::of("pass-vcc-cs.pcap").without(|own| number(own) > 11);
    assert_outline(&recording, "fail, invite-unanswered at CS-13");
}

#[test]
fn a_wrong_cell_that_is_not_passed_on_is_one_fault() {
    let recording =
        edited("pass-cell-at-registration.pcap", |own| own.frame(9).replace("428BFFB", "428BFFC"));
    assert_outline(&recording, "fail, cid-register-other-cell at CID-8");
}

#[test]
fn a_node_is_the_same_on_any_port() {
    // One TCP connection for each pair of nodes, so a node receives on its own port or its peer's.
    let recording = edited("fail-vcc-c--update-has-old-media.pcap", |recording| {
        for head in &mut recording.messages {
            let client = if head.source.ip < head.destination.ip {
                &mut head.source
            } else {
                &mut head.destination
            };
            client.port = 40000;
        }
    });
    assert_outline(&recording, "fail, vcc-update-wrong-media at VCC-C-3");
}

#[test]
fn a_transfer_or_a_supl_session_is_not_taken_for_the_setup() {
    for (name, first) in [("pass-vcc-b.pcap", 32), ("pass-early-fix-supl.pcap", 25)] {
        assert_outline(&Recording::of(name).without(|own| number(own) < first), "inconclusive");
    }
}

#[test]
fn all_nodes_may_share_one_host() {
    for name in [
        "pass-polling.pcap",
        "pass-active.pcap",
        "pass-vcc-b.pcap",
        "pass-vcc-d.pcap",
        "pass-cell-at-registration.pcap",
    ] {
        let recording = edited(name, |recording| {
            let heads = recording.messages.iter_mut();
            for endpoint in heads.flat_map(|head| [&mut head.source, &mut head.destination]) {
                let Some(std::net::IpAddr::V4(ip)) = endpoint.ip.replace([127, 0, 0, 1].into())
                else {
                    unreachable!()
                };
                endpoint.port = endpoint.port % 100 * 256 + u16::from(ip.octets()[3]);
            }
        });
        assert_eq!(outlines(&recording.judge()), ["pass"], "{name}");
    }
}

#[test]
fn a_call_from_the_cs_domain_is_one_call_without_map() {
    assert_outline(
        &Recording::of("pass-vcc-cs.pcap").without(|own| own.protocol == Protocol::Tcap),
        "pass",
    );
}
