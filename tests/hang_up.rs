//! Hanging up ends every wait for positioning, and no other.

use std::time::Duration;

use sostrace::synth::Synth;
use sostrace::{OwnedMessage, Protocol, Verdict};

use crate::support::{AsText, Recording, flow, outlines};

/// The flow up to the message at `place`, and `pause` later the SIP messages from its BYE on.
fn hung_up_after(whole: &Recording, place: usize, pause: Duration) -> Recording {
    let bye = first_bye(whole);
    let earlier = |own: &OwnedMessage| {
        let mut own = own.clone();
        own.time = whole.messages[place].time + pause + (own.time - whole.messages[bye].time);
        own
    };
    let release = whole.messages[bye..].iter().filter(|own| own.protocol == Protocol::Sip);
    let messages = whole.messages[..=place].iter().cloned().chain(release.map(earlier));
    Recording { messages: messages.collect(), end: whole.end + Duration::from_secs(700) }
}

fn first_bye(recording: &Recording) -> usize {
    recording.messages.iter().position(|own| own.bytes.starts_with(b"BYE ")).unwrap()
}

#[test]
fn either_side_may_hang_up_at_any_message_of_positioning() {
    for flow in [
        "polling",
        "polling-held",
        "early-fix",
        "early-fix-acknowledged",
        "early-fix-supl",
        "early-fix-s1ap",
        "early-fix-ngap",
        "early-fix-segmented",
        "periodic",
        "two-requests",
    ] {
        let wholes = (1..).map(|seed| Recording::synth(Synth::new(flow).unwrap().seed(seed)));
        for is_from_psap in [false, true] {
            let has_side = |own: &Recording| {
                own.messages[first_bye(own)].text().lines().next().unwrap().contains("psap")
                    != is_from_psap
            };
            let whole = wholes.clone().take(20).find(has_side).unwrap();
            let bye = first_bye(&whole);
            let setup_end =
                whole.messages[..bye].iter().rposition(|own| own.protocol == Protocol::Sip);
            for place in setup_end.unwrap()..bye {
                // The HSS takes no part in positioning, and has to answer.
                if asks_hss(&whole.messages[place]) {
                    continue;
                }
                let cut = hung_up_after(&whole, place, Duration::from_millis(500));
                let frame = whole.messages[place].frame.number;
                assert_eq!(outlines(&cut.judge()), ["pass"], "{flow} after frame {frame}");
            }
        }
    }
}

fn asks_hss(message: &OwnedMessage) -> bool {
    use sostrace_codec::{Codec, map, tcap::TcMessage};
    matches!(TcMessage::decode(&message.bytes), Ok(own @ TcMessage::Begin(_))
        if own.application_context() == Some(map::GATEWAY_CONTEXT))
}

fn polling() -> (Recording, usize) {
    let whole = flow("polling");
    let query = whole.messages.iter().position(|own| own.text().contains("<eme_lir")).unwrap();
    (whole, query)
}

#[test]
fn a_node_that_has_had_the_position_is_not_excused() {
    let (whole, query) = polling();
    for (messages, pause, expected) in [
        (4, 5, "pass"),
        (4, 40, "fail, ranap-unanswered at LP-7"),
        (5, 5, "fail, locate-unanswered at LP-8"),
        (6, 5, "fail, query-unanswered at LP-9"),
    ] {
        let cut = hung_up_after(&whole, query + messages, Duration::from_secs(pause));
        assert_eq!(outlines(&cut.judge()), [expected]);
    }
}

#[test]
fn without_sip_the_release_of_iu_ends_the_wait() {
    let (whole, query) = polling();
    let asked = whole.messages[query + 4].time;
    let mut cut = whole.clone().without(|own| own.time > asked || own.protocol == Protocol::Sip);
    assert_eq!(cut.judge()[0].verdict, Verdict::Fail);
    let mut release = whole
        .messages
        .iter()
        .rfind(|own| {
            own.protocol == Protocol::Ranap && own.source == whole.messages[query + 4].source
        })
        .unwrap()
        .clone();
    release.time = asked + Duration::from_secs(5);
    cut.messages.push(release);
    assert_eq!(outlines(&cut.judge()), ["pass"]);
}
