//! EPC-HO: the GMLC keeps track of a caller who is handed over to another serving node.

use super::active::REPORT_UNANSWERED;
use super::induced::{REPORT_WITHOUT_IDENTITY, nameless};
use super::prelude::*;
use crate::event::ReportEvent;
use crate::model::relocation::{Relocation, ServingNode};

rules! {
    /// Once the handover is complete, the old MME aborts its positioning. It has the profile's
    /// `pass-on` time from the new node's report.
    SESSION_KEPT = "handover-positioning-kept", Error, Context,
        "the old MME's positioning outlives the handover", "TS 23.271, clause 9.4.5.4.2, step 7";
    /// The E-SMLC answers a Location-Abort with a Location-Response, under either procedure code.
    ABORT_UNANSWERED = "lcsap-abort-unanswered", Error, Context,
        "the E-SMLC does not answer the abort", "TS 29.171, clause 6.3.1";
    /// A report with the event HANDOVER_TO_5GC has AMF-Instance-Id.
    WITHOUT_AMF = "handover-without-amf", Error, Cited,
        "the report of a handover to 5GC names no AMF", "TS 29.172, clause 6.3.2";
    /// The old node's report names the target. It is judged once the GMLC's next request over SLg
    /// shows that there was one to name.
    WITHOUT_TARGET = "handover-without-target", Warning, Context,
        "the handover is reported without its target", "TS 23.271, clause 9.4.5.4.2, step 8b",
        excused_by(&[InCall(&REPORTED_TWICE)]);
    /// The new node's report only says who serves the caller now.
    HAS_ESTIMATE = "handover-report-has-estimate", Warning, Cited,
        "the new node's report has a location estimate", "TS 23.271, clause 9.4.5.4.2, step 10";
    /// Either the old or the new node is set up to report a handover, and not both.
    REPORTED_TWICE = "handover-reported-twice", Warning, Cited,
        "both nodes report the handover", "TS 23.271, table 9.2a, note 2";
    /// The GMLC asks the node that the caller has left, with no handover back. A request that
    /// crosses the news is legal.
    AT_OLD_NODE = "handover-locate-at-old-node", Warning, Context,
        "the GMLC asks the node that the caller has left", "TS 23.271, clause 9.4.5.4.2, step 13";
}

pub fn machines<'a>() -> Vec<AnyMachine<'a>> {
    vec![handover(), open_positioning()]
}

fn handover<'a>() -> AnyMachine<'a> {
    machine(Procedure::EpcHo, "each handover", |call| &call.relocations)
        .then(EPC_HO_1, S1, ("old node", "new node"), |_| None)
        .maybe(EPC_HO_3, Slg, ("old node", Gmlc), |it| {
            it.answers.iter().copied().chain(it.from_source.map(|own| own.request))
        })
        .check(&REPORT_WITHOUT_IDENTITY, |it| nameless(it.from_source?.request))
        .check(&WITHOUT_AMF, |it| {
            let event = it.from_source?.request;
            let report = event.report().filter(|own| own.event == ReportEvent::HandoverTo5gc)?;
            (!report.serving.is_amf).then(|| breach([event], "AMF-Instance-Id", "none"))
        })
        .check(&WITHOUT_TARGET, without_target)
        .answer(EPC_HO_3, EPC_HO_3, |it| it.from_source?.reply)
        .since(|it| Some(it.from_source?.request))
        .within(Timer::Answer, &REPORT_UNANSWERED)
        .unless("there is no report", |it| it.from_source.is_none())
        .maybe(EPC_HO_4, Slg, ("new node", Gmlc), |it| it.from_target.map(|own| own.request))
        .check(&REPORT_WITHOUT_IDENTITY, |it| nameless(it.from_target?.request))
        .check(&HAS_ESTIMATE, |it| {
            let event = it.from_target.filter(|_| !it.is_from_same_node)?.request;
            event.report()?.has_estimate.then(|| breach([event], "no estimate", "one"))
        })
        .check(&REPORTED_TWICE, |it| {
            let cited = [it.from_target?.request, it.from_source?.request];
            Some(breach(cited, "a report from one side", "one from each").blaming(None))
        })
        .answer(EPC_HO_4, EPC_HO_4, |it| it.from_target?.reply)
        .within(Timer::Answer, &REPORT_UNANSWERED)
        .maybe(EPC_HO_5, Slg, (Gmlc, "new node"), |it| it.next_request)
        .check(&AT_OLD_NODE, |it| {
            it.stale_requests.iter().map(|&request| {
                let expected = it.new.name().unwrap_or_else(|| "the new node".into());
                breach([request, it.update], expected, it.old.name().unwrap_or_default())
            })
        })
        .end()
}

fn open_positioning<'a>() -> AnyMachine<'a> {
    machine(Procedure::EpcHo, "each positioning that is still open", |call| &call.overtaken)
        .then(EPC_HO_2, Sls, ("old MME", "E-SMLC"), |it| it.end)
        .called("Location-Abort or Location-Response")
        .since(|it| it.completion)
        .on_link_of(|it| Some(it.session.request))
        .within(Timer::PassOn, &SESSION_KEPT)
        .citing(|it| Some(it.session.request))
        .owed_by(|it| Some(it.session.request.source()))
        .answer(EPC_HO_2, EPC_HO_2, |it| it.abort.and(it.session.reply))
        .called("Location-Response")
        .since(|it| it.abort)
        .within(Timer::Answer, &ABORT_UNANSWERED)
        .citing(|it| Some(it.session.request))
        .unless("nothing is aborted", |it| it.abort.is_none())
        .end()
}

fn without_target<'a>(it: &'a Relocation<'a>) -> Option<Breach<'a>> {
    let (report, next) = it.report_without_target().zip(it.next_request)?;
    let target = ServingNode::receiver(next).name().filter(|_| next.interface == Slg)?;
    Some(breach([report, next], format!("{target} in Serving-Node"), "no node"))
}
