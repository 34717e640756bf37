//! The GMLC locates the caller over MAP and RANAP: CS-4 to CS-10, and LP-2 to LP-8.

use super::prelude::*;
use crate::event::{Event, LocationType, Refusal, ReportingEvent};
use crate::model::locating::Locating;

rules! {
    /// sendRoutingInfoForLCS, or its SLh counterpart, needs a result or an error.
    ROUTING_INFO_UNANSWERED = "routing-info-unanswered", Error, Context,
        "the HSS does not answer", source::SETUP;
    /// The procedure asks the HSS for the serving node each time, though TS 23.271 lets a GMLC
    /// skip that in an emergency call. It is not reported for a caller without a SIM, or once the
    /// serving node has announced itself in a report of an origination or a handover.
    HSS_QUERY_SKIPPED = "hss-query-skipped", Warning, Context,
        "the GMLC locates the caller without asking the HSS", source::SETUP;
    /// The GMLC has asked the HSS for the serving node, and does not wait for the answer.
    LOCATE_BEFORE_ROUTING_INFO = "locate-before-routing-info", Error, Context,
        "the location request is sent while the HSS has not answered", source::SETUP;
    /// The request's global title has to be one of the node numbers that the HSS gave. A request
    /// without a global title is judged by that of its answer, or by the profile's nodes. On SLg,
    /// Destination-Host has to be one of the names that the HSS gave.
    LOCATE_AT_OTHER_NODE = "locate-at-other-node", Error, Context,
        "the location request goes to another node than the HSS named", source::SETUP;
    /// At setup the type is initialLocation, currentOrLastKnownLocation or initiateActiveReport.
    /// In a poll it is currentLocation, currentOrLastKnownLocation or what the PSAP asked for.
    LOCATE_WRONG_TYPE = "locate-wrong-type", Error, Context,
        "the location request has the wrong estimate type", source::SETUP;
    /// Any other client type is subject to the subscriber's privacy settings, and may be refused.
    LOCATE_NOT_EMERGENCY = "locate-not-emergency", Error, Context,
        "the location request is not for emergency services", source::SETUP, spanning_steps();
    /// The right to locate a caller ends when the LRF has acknowledged the release.
    LOCATE_AFTER_RELEASE = "locate-after-release", Error, Context,
        "the caller is located after the call's release", source::POLLING;
    /// The event is direct; for initiateActiveReport it is change-of-servicearea, and for
    /// terminateActiveReport stop-change-of-service-area.
    RANAP_WRONG_EVENT = "ranap-wrong-event", Error, Context,
        "LocationReportingControl asks for the wrong event", source::ACTIVE,
        excused_by(&[InCited(&LOCATE_WRONG_TYPE)]);
    /// A direct request needs a LocationReport, if only one with a cause.
    RANAP_UNANSWERED = "ranap-unanswered", Error, Context,
        "the radio network does not answer", source::SETUP;
    /// provideSubscriberLocation needs a result or an error.
    LOCATE_UNANSWERED = "locate-unanswered", Error, Context,
        "the serving node does not answer the location request", source::SETUP;
    /// The SAI in the MAP result is the one that the radio network has just reported.
    ANSWER_OTHER_AREA = "answer-other-area", Error, Context,
        "the result names another service area than the radio network", source::SETUP;
    /// The active-reporting values are not 3GPP's, so a node may refuse them with
    /// unexpectedDataValue. The call then does not use active reporting.
    EXTENSION_UNSUPPORTED = "extension-unsupported", Note, Cited,
        "the serving node does not know active reporting", source::ACTIVE;
}

pub struct LocatingSteps {
    pub hss_query: Step,
    pub hss_answer: Step,
    pub request: Step,
    pub control: Step,
    pub positioning: Step,
    pub report: Step,
    pub result: Step,
}

type LocatingMachine<'a> = Machine<'a, Locating<'a>>;

pub fn rows<'a>(machine: LocatingMachine<'a>, steps: &LocatingSteps) -> LocatingMachine<'a> {
    const FROM_STORE: &str = "the GMLC answers from what it knows";
    const OVER_SLG: &str = "the GMLC asks over SLg";
    machine
        .then(steps.hss_query, Lh, (Gmlc, Hss), |it| it.hss.map(|hss| hss.request))
        .sent_by(|it| it.gmlc.iter().copied())
        .not_skipped(&HSS_QUERY_SKIPPED)
        .unless("the GMLC knows the serving node, or the caller has no SIM", |it| it.knows_node)
        .unless(OVER_SLG, |it| it.is_over_slg)
        .unless("a LIS answers", Locating::is_at_lis)
        .optional_if(FROM_STORE, |it| it.request.is_none())
        .answer(steps.hss_answer, steps.hss_query, |it| it.hss?.reply)
        .within(Timer::Answer, &ROUTING_INFO_UNANSWERED)
        .then(steps.request, Lg, (Gmlc, "MSC or SGSN"), |it| it.request.map(|own| own.request))
        .sent_by(|it| it.gmlc.iter().copied())
        .unless("the HSS refuses", |it| it.hss.is_some_and(|hss| hss.is_refused()))
        .unless(OVER_SLG, |it| it.is_over_slg)
        .unless("a LIS answers", Locating::is_at_lis)
        .optional_if(FROM_STORE, |it| it.means.is_none())
        .check(&LOCATE_WRONG_TYPE, wrong_type)
        .check(&LOCATE_BEFORE_ROUTING_INFO, before_hss_answer)
        .check(&LOCATE_AT_OTHER_NODE, other_node)
        .check(&LOCATE_NOT_EMERGENCY, other_client)
        .maybe(steps.control, Iu, ("MSC or SGSN", Ran), |it| {
            it.radio.control.map(|(control, _)| control).into_iter().chain(it.radio.second_control)
        })
        .sent_by(|it| it.request.map(|own| own.request.to()))
        .hidden_if("no Iu connection is known to be the caller's", |it| it.is_radio_unknown)
        .check(&RANAP_WRONG_EVENT, |it| {
            wrong_event(it.radio.control?, it.request?.request, it.radio.wanted?)
        })
        .radio(steps.positioning)
        .answer(steps.report, steps.control, |it| {
            it.radio.report.map(|(report, _)| report).into_iter().chain(it.radio.second_report)
        })
        .within(Timer::Answer, &RANAP_UNANSWERED)
        .ended_by_hang_up()
        .unless("the event is not direct", |it| {
            it.radio.control.is_some_and(|(_, event)| event != Some(ReportingEvent::Direct))
        })
        .answer(steps.result, steps.request, |it| it.request?.reply)
        .within(Timer::LocationAnswer, &LOCATE_UNANSWERED)
        .ended_by_hang_up()
        .outlasts(&[steps.report], |it| it.radio.control.map(|(control, _)| control))
        .check(&ANSWER_OTHER_AREA, other_area)
        .check(&EXTENSION_UNSUPPORTED, extension_refused)
}

/// When the GMLC has to answer the E-CSCF or the PSAP.
pub fn answer_timer<'a>(
    machine: LocatingMachine<'a>,
    steps: &LocatingSteps,
    rule: &'static Rule,
) -> LocatingMachine<'a> {
    machine
        .within(Timer::Answer, rule)
        .or_within_if_untapped(Timer::UnseenLocating, &[Lg, Slg, Nl2])
        .outlasts(&[steps.hss_answer, steps.result, EF_CP_6A, EF_CP_6B, FIVE_G_MT_7], |it| {
            it.inner.iter().copied()
        })
        .unless("the GMLC tries again", |it| it.query.is_some() && !it.answers_query)
}

fn request_and_query<'a>(it: &Locating<'a>) -> impl Iterator<Item = &'a Event> + use<'a> {
    [it.request, it.query.map(|query| query.exchange)].into_iter().flatten().map(|own| own.request)
}

fn wrong_type<'a>(it: &Locating<'a>) -> Option<Breach<'a>> {
    use LocationType::{Current, CurrentOrLastKnown, Initial, InitiateActiveReport};
    let kind = it.kind().filter(|kind| *kind != CurrentOrLastKnown)?;
    let begins_call = matches!(kind, Initial | InitiateActiveReport);
    let (is_right, expected) = match it.is_setup {
        true => {
            (begins_call, "initialLocation, currentOrLastKnownLocation or initiateActiveReport")
        }
        false => (
            kind == Current || it.query.map_or(begins_call, |query| query.asked == Some(kind)),
            "currentLocation, currentOrLastKnownLocation or the type that the PSAP asked for",
        ),
    };
    (!is_right).then(|| breach(request_and_query(it), expected, kind))
}

fn before_hss_answer<'a>(it: &Locating<'a>) -> Option<Breach<'a>> {
    let cited = [it.request?.request, it.hss?.request];
    it.overtakes_hss.then(|| breach(cited, "the HSS's answer first", "none yet"))
}

fn other_node<'a>(it: &Locating<'a>) -> Option<Breach<'a>> {
    let (found, hss) = (it.other_receiver.as_ref()?, it.hss?);
    let named = hss.result()?.serving().numbers.first()?;
    Some(breach([it.request?.request, hss.reply?], format!("node {named}"), found))
}

fn other_client<'a>(it: &Locating<'a>) -> Option<Breach<'a>> {
    let client = it.locate?.client;
    (!client.may_be_emergency()).then(|| breach(request_and_query(it), "emergencyServices", client))
}

pub fn wrong_event<'a>(
    (control, event): (&'a Event, Option<ReportingEvent>),
    request: &'a Event,
    wanted: ReportingEvent,
) -> Option<Breach<'a>> {
    event.filter(|event| *event != wanted).map(|event| breach([control, request], wanted, event))
}

fn other_area<'a>(it: &Locating<'a>) -> Option<Breach<'a>> {
    let ((event, report), exchange) = it.radio.report.zip(it.request)?;
    let (reply, reported, answered) =
        (exchange.reply?, report.sai?, exchange.result()?.area?.as_sai()?);
    (event.precedes(reply) && !it.is_area_reported)
        .then(|| breach([reply, event], format!("SAI {reported}"), format!("SAI {answered}")))
}

fn extension_refused<'a>(it: &Locating<'a>) -> Option<Breach<'a>> {
    let (request, reply) = (it.request?.request, it.request?.reply?);
    (it.kind()? == LocationType::InitiateActiveReport
        && reply.answer()?.error? == Refusal::UnexpectedDataValue)
        .then(|| breach([reply, request], "a result", reply.name))
}
