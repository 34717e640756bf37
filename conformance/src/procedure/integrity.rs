//! What is wrong with a message by itself, and what the capture lost of the call's messages.

use std::collections::hash_map::Entry;

use foldhash::HashMap;

use super::conclusion::LIMIT_REACHED;
use super::judge::{Draft, Judge};
use super::routing::{Purpose, Routing};
use super::rule::{Rule, rules};
use super::sip::Transactions;
use super::step::*;
use super::wait::{STEP_UNREADABLE, describe, located};
use crate::event::{Client, Defect, DefectKind, Event, Fact, Method, Signal};
use crate::limits;
use crate::message::{Loss, LossReason};
use crate::network::{Interface, Link};

rules! {
    /// The message breaks its protocol's encoding, or lacks what is needed to tell what it is. It
    /// joins its call by the fields before the fault, and stands in its step as far as those tell.
    UNDECODABLE = "message-undecodable", Error, Cited, "any",
        "a message does not decode", "the protocol's own specification";
    /// The octets or the elements of a location estimate are no shape that may stand there.
    INVALID_SHAPE = "invalid-shape", Error, Cited, "any",
        "a location estimate is no valid shape", "TS 23.032, clause 7; TS 29.002, clause 17.7.13";
    /// A `cid:` URI in Geolocation names a part of the message's own body.
    DANGLING_CID = "geolocation-dangling-cid", Error, Cited, "CS-2",
        "Geolocation names a body part that is not there", "RFC 6442, section 4.1";
    /// The service URN, the IMEI URN, Geolocation, Geolocation-Routing, Resource-Priority and the
    /// other headers that an emergency call relies on follow their grammars.
    EMERGENCY_HEADER = "invalid-emergency-header", Error, Cited, "CS-2",
        "an emergency header is invalid", "RFC 5031, RFC 6442, RFC 7135, RFC 7254, RFC 7315, RFC 7852";
    /// The location object is well-formed XML with a valid shape or civic address.
    INVALID_PIDF = "invalid-pidf-lo", Error, Cited, "CS-2",
        "the PIDF-LO is invalid", "RFC 5491";
    /// The message can be followed, and a strict receiver may refuse it.
    SIP_SYNTAX = "sip-syntax", Warning, Cited, "any",
        "a SIP message breaks the grammar", "RFC 3261, section 25";
    /// LPP inside ciphered NAS cannot be judged. Capture on SLs, or use null ciphering in the lab.
    /// The call is inconclusive unless its LPP is read on another link.
    NAS_CIPHERED = "nas-ciphered", Note, Cited, "EF",
        "the caller's NAS messages are ciphered", "TS 24.301, clause 4.4.5";
}

/// Beyond this many sorts of defect in a call, those of one rule are folded into one finding.
const DISTINCT_DEFECTS: usize = 16;

pub fn judge<'a>(judge: &mut Judge<'a>, sip: &Transactions<'a>, routing: &Routing<'a>) {
    adopt_the_rest(judge, sip, routing);
    if let Some(last) = routing.hops.last().filter(|_| routing.is_truncated) {
        judge.record.is_inconclusive = true;
        let found = format_args!("more than {} INVITEs outside a dialog", limits::INVITES_PER_CALL);
        judge.report(&LIMIT_REACHED, None, &[last.request()], "the whole call", found);
    }
    judge_defects(judge);
    judge_ciphering(judge);
    judge_cuts(judge);
    judge_unasked_answers(judge, sip);
}

fn judge_cuts(judge: &mut Judge<'_>) {
    for event in judge.all_events.iter().filter(|event| !event.is_provisional()) {
        if let Some(reason) = event.cut.filter(|_| judge.is_taken(event)) {
            judge.record.is_inconclusive = true;
            judge.report(&STEP_UNREADABLE, None, &[event], "the whole message", describe(reason));
        }
    }
    // A message that is cut before it names anyone may be the call's, if it is one of its nodes'.
    let (first, last) = (&judge.all_events[0], &judge.all_events[judge.all_events.len() - 1]);
    let until = last.time.saturating_add(judge.timers.transport_margin);
    let may_be_its = |loss: &&Loss| {
        let ends = [loss.source.address(), loss.destination.address()];
        let is_at = |link: &Link| {
            ends.contains(&link.near) || link.far.is_some_and(|far| ends.contains(&far))
        };
        loss.reason == LossReason::CutShort && judge.links.iter().any(is_at)
    };
    let loss = judge.network.losses(first.time, until).find(may_be_its);
    if let Some(loss) = loss.filter(|_| !judge.record.is_inconclusive) {
        judge.record.is_inconclusive = true;
        judge.report(
            &STEP_UNREADABLE,
            None,
            &[first],
            "whole messages at the call's nodes",
            located(loss),
        );
    }
}

fn judge_unasked_answers<'a>(judge: &mut Judge<'a>, sip: &Transactions<'a>) {
    // An answer without its request shows that the request was among what was lost.
    let unasked = judge
        .events()
        .filter(|event| event.answer().is_some_and(|answer| answer.request.is_none()));
    for event in sip.strays.iter().copied().chain(unasked) {
        let link = Link::between(event.interface, event.from(), event.to());
        let since = event.time.saturating_sub(judge.timers.location_answer);
        if let Some(loss) = judge.loss_on(link, since, event.time).filter(|_| judge.is_taken(event))
        {
            judge.record.is_inconclusive = true;
            judge.report(
                &STEP_UNREADABLE,
                None,
                &[event],
                "the request that this answers",
                describe(loss.reason),
            );
        }
    }
}

/// Takes what no procedure has taken and is the emergency call's all the same.
fn adopt_the_rest<'a>(judge: &mut Judge<'a>, sip: &Transactions<'a>, routing: &Routing<'a>) {
    for transaction in sip.iter() {
        if let (Some(step), Some(response)) =
            (judge.step_of(transaction.request), transaction.response)
        {
            let place = judge.place(response);
            judge.record.labels[place].get_or_insert(step);
        }
    }
    let legs: HashMap<_, _> = routing.hops.iter().map(|hop| (hop.leg(), hop.purpose)).collect();
    let is_used = |interface: &Interface| {
        judge.events().any(|event| event.interface == *interface && judge.is_taken(event))
    };
    let used: Vec<Interface> =
        [Interface::Iu, Interface::S1, Interface::N2].into_iter().filter(is_used).collect();
    let mut circuits = Vec::new();
    for event in judge.all_events {
        let is_its = match &event.fact {
            Fact::Sip(sip) => {
                legs.get(&sip.call_id) != Some(&Purpose::Unrelated)
                    && sip
                        .invite()
                        .is_none_or(|invite| invite.emergency || legs.contains_key(&sip.call_id))
            }
            Fact::Answer(answer) => answer.request.is_none_or(|request| {
                let place = judge.all_events.partition_point(|own| own.sequence < request);
                judge.record.taken.get(place) == Some(&true)
            }),
            Fact::Circuit(circuit)
                if matches!(circuit.signal, Signal::Answer | Signal::Release) =>
            {
                circuits.contains(&circuit.leg)
            }
            Fact::Circuit(circuit) => {
                if judge.is_taken(event) && circuits.len() < 64 {
                    circuits.push(circuit.leg);
                }
                event.cut.is_some()
            }
            Fact::Locate(locate) => matches!(locate.client, Client::Emergency | Client::Unread),
            Fact::RoutingQuery => event.interface == Interface::Slh || event.cut.is_some(),
            // What ties a connection to the caller is part of the call if that connection is.
            Fact::Other => {
                event.cut.is_some() || event.is_undecodable() || used.contains(&event.interface)
            }
            _ => event.cut.is_some(),
        };
        if is_its {
            judge.take(event);
        }
    }
}

fn judge_defects(judge: &mut Judge<'_>) {
    // A proxy passes a defect on, so it is reported once, where it first shows.
    let mut reported: HashMap<(DefectKind, &str), usize> = HashMap::default();
    for event in judge.events().filter(|event| !event.defects().is_empty()) {
        if !judge.is_taken(event) {
            continue;
        }
        let step = judge.step_of(event).or_else(|| likely_step(judge, event));
        for Defect { kind, cause, offset } in event.defects() {
            let is_crowded = reported.len() >= DISTINCT_DEFECTS;
            let sort = if is_crowded { "" } else { cause.split(", found").next().unwrap_or(cause) };
            let findings = &mut judge.record.findings;
            match reported.entry((*kind, sort)) {
                Entry::Occupied(place) => findings[*place.get()].repeat(&[event]),
                Entry::Vacant(place) => {
                    place.insert(findings.len());
                    let (rule, expected) = rule_for(*kind);
                    let offset =
                        offset.map_or(String::new(), |offset| format!(" at byte {offset}"));
                    findings.push(Draft::new(
                        rule,
                        step,
                        &[event],
                        expected,
                        format_args!("{cause}{offset}"),
                    ));
                }
            }
        }
    }
}

fn rule_for(kind: DefectKind) -> (&'static Rule, &'static str) {
    match kind {
        DefectKind::Undecodable => (&UNDECODABLE, "a well-formed message"),
        DefectKind::InvalidShape => (&INVALID_SHAPE, "a valid shape"),
        DefectKind::DanglingCid => (&DANGLING_CID, "a body part with that Content-ID"),
        DefectKind::EmergencyHeader => (&EMERGENCY_HEADER, "a header that follows its grammar"),
        DefectKind::InvalidPidf => (&INVALID_PIDF, "a valid location object"),
        DefectKind::SipSyntax => (&SIP_SYNTAX, "valid SIP"),
    }
}

/// The step of a message that no procedure could place.
fn likely_step(judge: &Judge<'_>, event: &Event) -> Option<Step> {
    let is_up = judge.has_seen(CS_14) && judge.record.steps[&CS_14].1[0].precedes(event);
    match (event.interface, event.sip().map(|sip| sip.method)) {
        (Interface::Sip, Some(Method::Invite)) if !is_up => Some(CS_2),
        (Interface::Lg, _) => Some(if is_up { LP_4 } else { CS_6 }),
        (Interface::S6a, _) => Some(CID_2),
        (Interface::Iu, _) if judge.has_seen(CS_6) => Some(if is_up { ALR_3 } else { CS_9 }),
        (Interface::Sls | Interface::Supl, _) => Some(EF_1),
        (Interface::Lh, _) => Some(if is_up { LP_2 } else { CS_4 }),
        _ => None,
    }
}

fn judge_ciphering<'a>(judge: &mut Judge<'a>) {
    let reads_lpp = judge.events().any(|event| matches!(event.fact, Fact::Lpp(_)));
    for event in judge.events().filter(|event| matches!(event.fact, Fact::CipheredNas)) {
        judge.take(event);
        judge.record.is_inconclusive |= !reads_lpp;
        judge.report(
            &NAS_CIPHERED,
            None,
            &[event],
            "null ciphering",
            "a ciphered message, which may hold LPP",
        );
    }
}
