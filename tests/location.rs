//! The location's way: whatever is changed on it is found, and what is legal on it is not.

use sostrace::codec::gad;
use sostrace::codec::pidf::{Location, Presence};
use sostrace::synth::{Flow, Synth};
use sostrace::{CallReport, Frame, OwnedMessage, Protocol, Severity, Verdict};

use crate::support::{AsText, Recording, call_flows, faulty, flow, outlines};

/// One call of each flow that has a fixed length, each with a seed of its own.
fn calls() -> impl Iterator<Item = (&'static str, Recording, CallReport)> {
    let names = call_flows().map(Flow::name);
    names.zip(1..).map(|(name, seed)| {
        let recording = Recording::synth(Synth::new(name).unwrap().seed(seed));
        let call = recording.judge().remove(0);
        (name, recording, call)
    })
}

/// Each frame on the way of a location that has a source, with that location's latitude.
fn ways(call: &CallReport) -> Vec<(Frame, f64)> {
    let sourced = call.summary.locations.iter().filter(|own| !own.chain.is_empty());
    let frames = sourced.flat_map(|own| {
        own.chain
            .iter()
            .chain([&own.at.frame])
            .map(|frame| (*frame, own.position.unwrap().latitude))
    });
    frames.collect()
}

fn is_found(recording: &Recording) -> bool {
    let has_fault =
        |call: &CallReport| call.findings.iter().any(|own| own.severity > Severity::Note);
    recording.judge().iter().any(has_fault)
}

fn is_text(message: &OwnedMessage) -> bool {
    matches!(message.protocol, Protocol::Sip | Protocol::Mlp | Protocol::Held)
}

/// The text from `start` to the next `end`, with `start`.
fn field(message: &OwnedMessage, start: &str, end: char) -> Option<String> {
    Some(format!("{start}{}", message.text().split_once(start)?.1.split(end).next()?))
}

/// The bit at which the 23 of this latitude's code begin, in any binary carrier.
fn latitude_bit(bytes: &[u8], latitude: f64) -> Option<usize> {
    let code = (latitude.abs() * f64::from(1 << 23) / 90.0) as u32;
    let bit = |at: usize| u32::from(bytes[at / 8] >> (7 - at % 8) & 1);
    (0..bytes.len() * 8 - 23)
        .find(|start| (0..23).fold(0, |own, at| own << 1 | bit(start + at)).abs_diff(code) <= 1)
}

fn move_centre(message: &mut OwnedMessage, latitude: f64) -> Option<()> {
    if is_text(message) {
        let (start, end) =
            if message.protocol == Protocol::Mlp { ("<X>", ' ') } else { ("pos>", ' ') };
        message.replace(&field(message, start, end)?, &format!("{start}77"));
    } else {
        let at = latitude_bit(&message.bytes, latitude)? + 8;
        message.bytes[at / 8] ^= 0x80 >> (at % 8);
    }
    Some(())
}

fn shrink_radius(message: &mut OwnedMessage, latitude: f64) -> Option<()> {
    match message.protocol {
        Protocol::Mlp => message.replace(&field(message, "<radius>", '<')?, "<radius>0.5"),
        Protocol::Sip | Protocol::Held => {
            message.replace(&field(message, "9001\">", '<')?, "9001\">0.5")
        }
        Protocol::Tcap | Protocol::Diameter => {
            let at = latitude_bit(&message.bytes, latitude)? / 8 + 6;
            message.bytes[at] = 0;
        }
        _ => return None,
    }
    Some(())
}

#[test]
fn changing_the_estimate_in_any_one_message_is_found() {
    let mut changed = std::collections::BTreeSet::new();
    for (name, recording, call) in calls() {
        for (frame, latitude) in ways(&call) {
            for (what, change) in
                [("centre", move_centre as fn(&mut _, _) -> _), ("radius", shrink_radius)]
            {
                let mut recording = recording.clone();
                let message = recording.frame(frame.number);
                if change(message, latitude).is_some() {
                    changed.insert(message.protocol);
                    assert!(is_found(&recording), "{name}: the {what} in frame {}", frame.number);
                }
            }
        }
    }
    use Protocol::*;
    assert!(
        [Sip, Mlp, Held, Tcap, Ranap, Diameter, Lcsap].iter().all(|own| changed.contains(own)),
        "{changed:?}"
    );
}

/// Changes the fourth digit from the end, as text and as TBCD, and tells whether it was there.
fn disguise(message: &mut OwnedMessage, digits: &str) -> bool {
    let mut other = digits.as_bytes().to_vec();
    other[digits.len() - 4] ^= 1;
    let tbcd =
        |text: &[u8]| Vec::from_iter(text.chunks_exact(2).map(|own| own[1] << 4 | own[0] & 15));
    let before = message.bytes.clone();
    for (old, new) in [(tbcd(digits.as_bytes()), tbcd(&other)), (digits.into(), other)] {
        while let Some(at) = message.bytes.windows(old.len()).position(|own| own == old) {
            message.bytes[at..at + old.len()].copy_from_slice(&new);
        }
    }
    message.bytes != before
}

#[test]
fn changing_the_subscriber_in_any_one_message_is_found() {
    let mut count = 0;
    for (name, recording, call) in calls() {
        // A report that no one asked for is whose it says it is: that of another emergency caller.
        if call.procedures.contains(&"NI-LR") {
            continue;
        }
        let own = &call.identities;
        let way = ways(&call).into_iter().map(|(frame, _)| frame);
        let steps = call
            .steps
            .iter()
            .filter(|own| ["CS-6", "LP-4", "EF-CP-2a", "EF-CP-3a"].contains(&own.step));
        // A request that fails is on no location's way.
        let steps = steps.filter(|_| name != "polling-fails");
        for frame in way.chain(steps.flat_map(|own| own.frames.clone())) {
            let mut recording = recording.clone();
            let message = recording.frame(frame.number);
            let identities = [&own.imsi, &own.msisdn, &own.imei].into_iter().flatten();
            // SIP's numbers are the callback number's matter.
            if message.protocol != Protocol::Sip
                && identities.filter(|own| disguise(message, own)).count() > 0
            {
                count += 1;
                assert!(
                    is_found(&recording),
                    "{name}: frame {}: {:?}",
                    frame.number,
                    outlines(&recording.judge())
                );
            }
        }
    }
    assert!(count > 100, "{count}");
}

fn answers(recording: &mut Recording) -> impl Iterator<Item = &mut OwnedMessage> {
    recording.messages.iter_mut().filter(|own| own.text().contains("<X>"))
}

#[test]
fn coordinates_cut_to_whole_seconds_pass_and_the_same_place_with_decimals_does_not() {
    for (decimals, verdict) in [("", Verdict::Pass), (".000", Verdict::Fail)] {
        let mut recording = flow("polling");
        for message in answers(&mut recording) {
            for axis in ["<X>", "<Y>"] {
                let old = field(message, axis, '<').unwrap();
                let (whole, fraction) = old.split_once('.').unwrap();
                message.replace(&old, &format!("{whole}{decimals}{}", &fraction[3..]));
            }
        }
        assert_eq!(recording.judge()[0].verdict, verdict);
    }
}

#[test]
fn a_time_in_the_local_zone_is_right_only_with_its_offset() {
    for (offset, expected) in [
        ("+0800", "pass"),
        ("0800", "pass"),
        ("-0800", "pass, time-stamp-wrong at CS-15, time-stamp-wrong at LP-9"),
    ] {
        let mut recording = flow("polling");
        answers(&mut recording).for_each(|own| {
            own.replace("<time>2026010110", &format!("<time utc_off=\"{offset}\">2026010118"))
        });
        assert_eq!(outlines(&recording.judge()), [expected]);
    }
}

#[test]
fn the_report_of_an_asynchronous_query_is_its_answer_even_if_it_names_a_stranger() {
    let mut recording = flow("polling-async");
    let call = recording.judge().remove(0);
    let answered = &call.steps.iter().find(|own| own.step == "LP-9").unwrap().frames;
    assert!(
        answered.iter().all(|frame| recording.frame(frame.number).text().contains("<eme_lirep"))
    );
    let report = recording.frame(answered[0].number);
    disguise(report, call.identities.msisdn.as_ref().unwrap());
    report.replace(&field(report, "<esrk>", '/').map(|own| own + "/esrk>").unwrap(), "");
    assert_eq!(outlines(&recording.judge()), ["fail, location-of-other-subscriber at LP-9"]);
}

#[test]
fn a_chain_leads_from_the_ue_to_the_psap() {
    let mut recording = flow("early-fix");
    let call = recording.judge().remove(0);
    let chain = call.summary.location.unwrap().chain;
    let protocols: Vec<_> =
        chain.iter().map(|frame| recording.frame(frame.number).protocol).collect();
    assert_eq!(protocols, [Protocol::Lcsap, Protocol::Lcsap, Protocol::Diameter]);
}

#[test]
fn two_nodes_that_each_spoil_one_location_give_two_findings() {
    let mut recording = faulty("polling-position", "position-moved");
    let answer = answers(&mut recording).nth(1).unwrap();
    move_centre(answer, 0.0);
    assert_eq!(
        outlines(&recording.judge()),
        ["fail, position-moved at LP-8, answer-other-position at LP-9"]
    );
}

/// The `<shape>` of an MLP message.
fn shape(message: &OwnedMessage) -> String {
    let text = message.text();
    text[text.find("<shape>").unwrap()..text.find("</shape>").unwrap()].to_owned()
}

#[test]
fn two_callers_stored_positions_are_swapped() {
    let mut recording = Recording::synth(Synth::new("ni-lr").unwrap().calls(2).rate(20.0).unwrap());
    let [one, other] = &mut Vec::from_iter(answers(&mut recording))[..] else { panic!() };
    let shapes = [shape(one), shape(other)];
    one.replace(&shapes[0], &shapes[1]);
    other.replace(&shapes[1], &shapes[0]);
    assert_eq!(outlines(&recording.judge()), ["fail, location-of-other-subscriber at LP-9"; 2]);
}

#[test]
fn a_position_that_moves_across_an_untapped_link_is_found_and_blames_no_node() {
    let mut recording = flow("polling-position").without(|own| own.protocol == Protocol::Tcap);
    assert_eq!(outlines(&recording.judge()), ["pass"]);
    move_centre(answers(&mut recording).nth(1).unwrap(), 0.0);
    let call = recording.judge().remove(0);
    assert_eq!((call.findings[0].rule.name(), call.findings[0].blamed), ("position-moved", None));
}

#[test]
fn a_position_that_the_network_puts_in_the_invite_is_followed() {
    let whole = flow("polling");
    let first = whole.judge()[0].summary.locations.iter().find_map(|own| own.position).unwrap();
    for (north, radius, expected) in [
        (0.0, first.uncertainty_m.unwrap(), "pass"),
        (0.01, first.uncertainty_m.unwrap(), "fail, position-moved at CS-12"),
        (0.0, 3.0, "fail, region-shrunk at CS-12"),
    ] {
        let centre = gad::Point::new(first.latitude + north, first.longitude).unwrap();
        let position = gad::Position::circle(centre, radius.into()).unwrap();
        let presence = Presence::new("pres:1@lrf.example.net", Location::at(position));
        let mut recording = whole.clone();
        let is_invite = |own: &&mut OwnedMessage| own.bytes.starts_with(b"INVITE");
        let invite = recording.messages.iter_mut().rfind(is_invite).unwrap();
        let sdp = invite.text().split_once("\r\n\r\n").unwrap().1.to_owned();
        invite.replace("Content-Type: application/sdp", "Content-Type: application/pidf+xml");
        invite.replace(&sdp, &presence.to_string());
        assert_eq!(outlines(&recording.judge()), [expected]);
    }
}

#[test]
fn a_held_answer_for_a_strangers_number_is_found() {
    for (is_stranger, expected) in [(false, Verdict::Pass), (true, Verdict::Fail)] {
        let mut recording = flow("polling-held");
        let own = recording.judge().remove(0).identities.msisdn.unwrap();
        let number = if is_stranger { "999555000111" } else { &own };
        let mut held = recording.messages.iter_mut().filter(|own| own.protocol == Protocol::Held);
        let answer = held.find(|own| own.text().contains("entity=")).unwrap();
        let entity = field(answer, "entity=\"", '"').unwrap();
        answer.replace(&entity, &format!("entity=\"tel:+{number}"));
        assert_eq!(recording.judge()[0].verdict, expected);
    }
}
