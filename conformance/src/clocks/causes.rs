//! What must cause what: the messages that a node cannot send before it has received another.
//!
//! An order that a node could get wrong, such as a report before the call is up, does not belong
//! here. It would pass for a clock's error.

use smallvec::SmallVec;

use self::Pace::{Patient, Prompt};
use super::CAUSES_COME;
use super::evidence::{Cause, Effect};
use crate::event::{
    Answer, BearerSignal, Event, Fact, LocationType, Lpp, LppBody, Method, Number, Point, PushKind,
    ReportEvent, ReportingEvent, Signal, Sip, SvRequest,
};
use crate::message::Timestamp;
use crate::tap;
use crate::vocabulary::Interface::{self, Cx, Iu, Le, Lg, Lh, Nl1, Nl2, Slg, Slh, Sls};

/// A sample is enough, so only so many messages on either side are looked at, and so many kept.
const NEIGHBOURS: usize = 64;
const MOST_CAUSES: usize = 8;
/// Passing a position on moves it by less than this, in metres.
const SAME_PLACE: f64 = 25.0;

/// What a node needs before it can send a message. Each has causes of its own.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Need {
    /// The request that it answers, or whatever else sets it off.
    Occasion,
    /// What it has to learn from another node first.
    Knowledge,
}

pub const NEEDS: [Need; 2] = [Need::Occasion, Need::Knowledge];

#[derive(PartialEq)]
enum Pace {
    Prompt,
    /// The node may wait for something else first.
    Patient,
}

/// The time by the event's own tap.
pub fn stamp(event: &Event) -> Timestamp {
    tap::shifted(event.time, -i64::from(event.correction))
}

/// The events around the one at `index`.
pub fn neighbours(events: &[Event], index: usize) -> &[Event] {
    &events[index.saturating_sub(NEIGHBOURS)..events.len().min(index + NEIGHBOURS)]
}

/// None if nothing among `others` can be what the event needs.
pub fn effect<'e>(
    event: &Event,
    need: Need,
    others: impl IntoIterator<Item = &'e Event> + Clone,
) -> Option<Effect> {
    let time = stamp(event);
    let is_near = |own: &Event| {
        stamp(own).abs_diff(time) <= CAUSES_COME
            && (own.clock != event.clock || own.precedes(event))
    };
    let paced = |own| match need {
        Need::Occasion => Some((own, occasion(own, event)?)),
        Need::Knowledge => Some((own, knowledge(own, event)?)),
    };
    let mut found: SmallVec<[(&Event, Pace); 4]> =
        others.clone().into_iter().filter_map(paced).filter(|(own, _)| is_near(own)).collect();
    // An LRF may route at once, and locate the caller only when the PSAP asks.
    if need == Need::Knowledge && redirects(event) {
        let queries =
            || others.clone().into_iter().filter(|own| matches!(own.fact, Fact::Query(_)));
        found.retain(|(own, _)| {
            own.report().is_some()
                || !queries().any(|query| stamp(query) < stamp(own) && is_near(query))
        });
    }
    let is_source = |own: &Event| {
        position(own)
            .zip(position(event))
            .is_some_and(|(one, other)| one.metres_to(other) <= SAME_PLACE)
    };
    if found.iter().any(|(own, _)| is_source(own)) {
        found.retain(|(own, _)| is_source(own));
    }
    let cause = |(own, pace): (&Event, Pace)| Cause {
        clock: own.clock,
        lead: tap::lead(time, stamp(own)),
        is_prompt: pace == Pace::Prompt,
    };
    let mut causes: SmallVec<[Cause; 2]> = found.into_iter().map(cause).collect();
    causes.sort_by_key(|cause| cause.lead.abs());
    causes.truncate(MOST_CAUSES);
    (!causes.is_empty()).then_some(Effect { clock: event.clock, time, causes })
}

fn position(event: &Event) -> Option<Point> {
    match &event.fact {
        Fact::Answer(answer) => answer.position,
        Fact::Report(report) => report.position,
        Fact::Push(push) => push.content.position,
        _ => None,
    }
}

fn is_answer_on(event: &Event, interfaces: &[Interface]) -> bool {
    event.answer().is_some() && interfaces.contains(&event.interface)
}

fn is_request_on(event: &Event, interface: Interface) -> bool {
    matches!(event.fact, Fact::Locate(_)) && event.interface == interface
}

fn terminates(event: &Event) -> bool {
    matches!(&event.fact, Fact::Locate(own) if own.kind == Some(LocationType::TerminateActiveReport))
}

/// How soon `cause` sets `effect` off, if it can. Where the interfaces tell the node, it may have an
/// address of its own on each.
fn occasion(cause: &Event, effect: &Event) -> Option<Pace> {
    let is_at_node = cause.to() == effect.from();
    if answers(effect, cause)
        || (is_at_node && (is_passed_on(cause, effect) || acknowledges(effect, cause)))
    {
        return Some(Prompt);
    }
    let is_offered = || is_at_node && offers_call(cause);
    let is_handed_over =
        || is_at_node && matches!(cause.fact, Fact::Sv(SvRequest::Handover { .. }));
    let asks_gmlc = || is_offered() || matches!(cause.fact, Fact::Query(_));
    let is_sip = |method| is_at_node && cause.sip().is_some_and(|sip| sip.is_request(method));
    let is_prompt = match (&effect.fact, effect.interface) {
        (Fact::RoutingQuery, _) => asks_gmlc(),
        // A GMLC may ask for the PSAP as another kind of client.
        (Fact::Locate(_), Nl2) if is_at_node && matches!(cause.fact, Fact::Query(_)) => true,
        (Fact::Locate(locate), Lg | Slg | Nl2) => {
            (locate.client.may_be_emergency() && !terminates(effect))
                && (asks_gmlc() || cause.report().is_some())
        }
        (Fact::Locate(_), Sls) => is_request_on(cause, Slg),
        (Fact::ReportingControl(event), _) => {
            let stops = *event == Some(ReportingEvent::StopChangeOfServiceArea);
            is_request_on(cause, Lg) && stops == terminates(cause)
        }
        (Fact::AreaReport(report), _) => {
            (is_at_node && report.event != Some(ReportingEvent::ChangeOfServiceArea))
                && matches!(cause.fact, Fact::ReportingControl(Some(ReportingEvent::Direct)))
        }
        (Fact::Lpp(lpp), _) if is_at_node && is_lpp_reply(lpp, cause) => return Some(Patient),
        (Fact::Lpp(lpp), _) => matches!(lpp.body, LppBody::Request(_)) && is_request_on(cause, Sls),
        (Fact::Report(report), _) => {
            report.event == ReportEvent::Origination
                && cause.signal() == Some(&Signal::EmergencySetup)
        }
        // A PSAP asks about a call that it has been offered.
        (Fact::Query(_), _) => return is_offered().then_some(Patient),
        (Fact::Bearer(_), _) => {
            return (is_at_node && decides_on(effect, cause)).then_some(Patient);
        }
        (Fact::Sv(SvRequest::Complete(_)), _) => return is_handed_over().then_some(Patient),
        (Fact::MappingQuery(_), _) => is_offered(),
        (Fact::Assignment { .. }, _) => is_sip(Method::Register),
        (Fact::Sip(sip), _) if sip.notify().is_some_and(|own| own.leg_ended) => is_sip(Method::Bye),
        _ if is_at_node && carries_across(cause, effect) => true,
        (_, Iu) => false,
        // An exchange sends many IAMs of its own. In transit the called number stays.
        _ if cause.is_iam() && effect.is_iam() => is_at_node && called(cause) == called(effect),
        _ => {
            offers_call(effect)
                && (is_offered() || is_handed_over() || (is_at_node && redirects(cause)))
        }
    };
    is_prompt.then_some(Prompt)
}

/// How soon `effect` passes on or acts on what `cause` says, if it can.
fn knowledge(cause: &Event, effect: &Event) -> Option<Pace> {
    let is_at_node = cause.to() == effect.from();
    // A transfer point leaves TCAP as it is.
    if is_at_node && matches!(effect.interface, Lg | Lh) && cause.digest == effect.digest {
        return Some(Prompt);
    }
    let is_area_report = matches!(cause.fact, Fact::AreaReport(_));
    let is_prompt = match (&effect.fact, effect.interface) {
        (Fact::Locate(_), Lg | Slg) => is_answer_on(cause, &[Lh, Slh]) && !terminates(effect),
        (Fact::Answer(answer), Sls) => {
            answer.position.is_some()
                && matches!(&cause.fact, Fact::Lpp(own) if matches!(own.body, LppBody::Provide(_)))
        }
        (Fact::Answer(answer), Lg) => answer.position.is_some() && is_area_report,
        (Fact::Answer(_) | Fact::Report(_), Slg) => {
            position(effect).is_some() && is_answer_on(cause, &[Sls])
        }
        (Fact::Answer(_) | Fact::Report(_), Nl2) => {
            position(effect).is_some() && position(cause).is_some() && is_answer_on(cause, &[Nl1])
        }
        (Fact::Report(report), _) => report.event == ReportEvent::ActiveReporting && is_area_report,
        (Fact::Push(push), _) if push.kind == PushKind::Origination => {
            return informs_gmlc(cause).then_some(Patient);
        }
        (Fact::Answer(_) | Fact::Push(_), Le) => informs_gmlc(cause),
        (Fact::Answer(_), Cx) => {
            return matches!(cause.fact, Fact::CellNotice { .. }).then_some(Patient);
        }
        _ if redirects(effect) => informs_gmlc(cause),
        (Fact::Sip(sip), _) if sip.method == Method::Register => {
            sip.status == Some(200) && is_at_node && is_answer_on(cause, &[Cx])
        }
        _ => {
            let names_route =
                |own: &Answer| !own.routing_keys.is_empty() || own.mapping().is_some();
            is_at_node
                && effect.interface != Iu
                && offers_call(effect)
                && cause.answer().is_some_and(names_route)
        }
    };
    is_prompt.then_some(Prompt)
}

/// Whether an MSC or a gateway takes an answer or a release from one of its sides to the other.
fn carries_across(received: &Event, sent: &Event) -> bool {
    let signal = |event: &Event| match (event.signal(), event.sip()) {
        (Some(own @ (Signal::Answer | Signal::Release)), _) => Some(own.clone()),
        (_, Some(sip)) if sip.is_request(Method::Bye) => Some(Signal::Release),
        (_, Some(sip)) if sip.method == Method::Invite && sip.status == Some(200) => {
            Some(Signal::Answer)
        }
        _ => None,
    };
    received.interface != sent.interface
        && signal(received).is_some_and(|own| signal(sent) == Some(own))
}

fn called(event: &Event) -> Option<Number> {
    match event.signal()? {
        Signal::InitialAddress { called, .. } => *called,
        _ => None,
    }
}

fn redirects(event: &Event) -> bool {
    event.sip().is_some_and(|sip| sip.status == Some(300))
}

fn offers_call(event: &Event) -> bool {
    event.sip().is_some_and(|sip| sip.invite().is_some())
        || event.is_iam()
        || matches!(event.signal(), Some(Signal::EmergencySetup | Signal::Setup { .. }))
}

/// Whether it gives the GMLC a location, or says that there is none.
fn informs_gmlc(event: &Event) -> bool {
    let ends_locating =
        event.answer().is_some_and(|own| own.position.is_some() || own.error.is_some());
    event.report().is_some() || (ends_locating && event.interface.is_to_serving_node())
}

fn answers(answer: &Event, request: &Event) -> bool {
    match (request.sip(), answer.sip()) {
        (Some(asked), Some(sip)) => {
            is_same_transaction(asked, sip)
                && (asked.status.is_none() && sip.status.is_some())
                && (asked.branch == sip.branch && request.to() == answer.from())
        }
        _ => answer.answer().is_some_and(|own| own.request == Some(request.sequence)),
    }
}

/// The ACK to a 2xx may take a link that no other message of the setup does.
fn acknowledges(ack: &Event, answer: &Event) -> bool {
    ack.sip().zip(answer.sip()).is_some_and(|(ack, answer)| {
        (ack.is_request(Method::Ack) && ack.vias == 1)
            && (answer.accept().is_some() && answer.vias == 1)
            && (ack.call_id, ack.cseq) == (answer.call_id, answer.cseq)
    })
}

/// Whether it accepts or rejects what a UE has asked for in NAS.
fn decides_on(decision: &Event, request: &Event) -> bool {
    use BearerSignal::{Accept, Reject, Request};
    match request.bearer().zip(decision.bearer()).map(|(one, other)| (one.signal, other.signal)) {
        Some((Request { wish, .. }, Accept { wish: met, .. } | Reject { wish: met, .. })) => {
            wish.is_met_by(met)
        }
        _ => false,
    }
}

fn is_lpp_reply(reply: &Lpp, to: &Event) -> bool {
    let Fact::Lpp(lpp) = &to.fact else { return false };
    let provides = matches!((&lpp.body, &reply.body), (LppBody::Request(_), LppBody::Provide(_)));
    (provides && lpp.transaction == reply.transaction)
        || (reply.acknowledges.is_some() && reply.acknowledges == lpp.sequence_number)
}

/// Whether `given` tells the sender of `sent` where the caller is, or where to send something.
pub fn informs(given: &Event, sent: &Event) -> bool {
    let tells = match &given.fact {
        Fact::Answer(_) | Fact::Report(_) | Fact::AreaReport(_) | Fact::CellNotice { .. } => true,
        Fact::Sip(sip) => sip.status == Some(300) || sip.location.is_some(),
        _ => false,
    };
    tells && given.to() == sent.from()
}

fn is_same_transaction(one: &Sip, other: &Sip) -> bool {
    (one.call_id, one.cseq, one.method) == (other.call_id, other.cseq, other.method)
}

/// Whether one is the other on its next hop.
fn is_passed_on(received: &Event, sent: &Event) -> bool {
    match (&received.fact, &sent.fact) {
        (Fact::Sip(one), Fact::Sip(other)) if is_same_transaction(one, other) => {
            match (one.status, other.status) {
                (None, None) => one.vias < other.vias,
                // A proxy may make up any other response by itself.
                (Some(status @ 101..300), Some(same)) => status == same && one.vias > other.vias,
                _ => false,
            }
        }
        (Fact::Lpp(one), Fact::Lpp(other)) => {
            received.interface != sent.interface
                && (one.transaction, one.sequence_number)
                    == (other.transaction, other.sequence_number)
                && one.body == other.body
        }
        _ => false,
    }
}
