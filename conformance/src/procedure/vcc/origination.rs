//! VCC-IMS and VCC-CS: how a call comes to be anchored.

use crate::event::Number;
use crate::model::vcc::anchor::Anchor;
use crate::model::vcc::circuit::{CircuitLeg, Misrouting};
use crate::model::vcc::origination::ImsOrigination;
use crate::procedure::active::REPORT_UNANSWERED;
use crate::procedure::location::{BEFORE_RECEIVED, overtaking};
use crate::procedure::prelude::*;

rules! {
    /// The LRF belongs to the CCCF's outgoing leg. On the caller's own leg it would be released
    /// with the first transfer.
    LRF_BEFORE_ANCHOR = "vcc-lrf-before-anchor", Error, Cited,
        "the LRF is asked before the call is anchored", source::VCC_IMS;
    /// With the option tag still there, the E-CSCF would send the call to the CCCF again.
    OUTGOING_SAYS_VCC = "vcc-outgoing-leg-says-vcc", Error, Cited,
        "the CCCF's outgoing leg still asks for VCC", source::VCC_IMS;
    /// The outgoing leg goes to a service URN or an emergency number.
    OUTGOING_NO_EMERGENCY = "vcc-outgoing-leg-no-emergency", Error, Cited,
        "the CCCF's outgoing leg is no emergency call", source::VCC_IMS;
    /// The CCCF answers the caller only once the PSAP has answered.
    ANSWERED_BEFORE_PSAP = "vcc-answered-before-psap", Error, Context,
        "the caller is answered before the PSAP has answered", source::VCC_IMS;
    /// The result of a report has na-ESRK or na-ESRD, never both.
    BOTH_ROUTING_KEYS = "vcc-both-routing-keys", Error, Cited,
        "the result has both routing keys", "TS 29.002, clause 13A.3";
    /// The MSC routes the call to the number that the GMLC gave, and the MGCF keeps that number.
    /// An IAM to an emergency number, or with the key as the calling number, is a call without VCC.
    NOT_FOR_IMRN = "vcc-not-for-imrn", Error, Context,
        "the call is not routed to the IMRN", source::VCC_CS;
    /// The E-CSCF finds the LRF and the call's record by the IMRN, or by its last digits, in the
    /// Request-URI, To, History-Info, Diversion or P-Called-Party-ID.
    IMRN_LOST = "vcc-imrn-lost", Error, Cited,
        "the CCCF's outgoing leg does not let the IMRN be recovered", source::VCC_CS,
        excused_by(&[InCall(&NOT_FOR_IMRN)]);
}

pub fn from_ims<'a>() -> AnyMachine<'a> {
    const UNANSWERED: &str = "the call is not answered";
    machine(Procedure::VccIms, "the call", |call| &call.vcc.from_ims)
        .maybe(VCC_IMS_2, Sip, ("UE", "P-CSCF"), |it| it.register)
        .then(VCC_IMS_3, Sip, ("UE", "P-CSCF"), |it| it.invite)
        .then(VCC_IMS_4, Sip, ("P-CSCF or E-CSCF", Cccf), |it| Some(it.anchor?.incoming.request()))
        .then(VCC_IMS_5, Sip, (Cccf, ECscf), |it| Some(it.anchor?.outgoing.request()))
        .check(&OUTGOING_SAYS_VCC, says_vcc)
        .check(&OUTGOING_NO_EMERGENCY, |it| {
            it.anchor.filter(|_| it.is_outgoing_ordinary).map(no_emergency)
        })
        .maybe(VCC_IMS_6, Sip, (ECscf, Lrf), |it| it.lrf_questions.iter().copied())
        .check(&LRF_BEFORE_ANCHOR, |it| {
            it.lrf_questions.iter().filter_map(|question| {
                let anchoring =
                    Some(it.anchor?.incoming.request()).filter(|own| question.precedes(own))?;
                Some(breach(
                    [question, anchoring],
                    "the INVITE to the CCCF first",
                    "the one to the LRF",
                ))
            })
        })
        .answer(VCC_IMS_11, VCC_IMS_5, |it| it.anchor?.outgoing.transaction.success())
        .unless(UNANSWERED, |it| {
            it.anchor.is_some_and(|own| own.incoming.transaction.success().is_none())
        })
        .answer(VCC_IMS_12, VCC_IMS_4, |it| it.anchor?.incoming.transaction.success())
        .unless(UNANSWERED, |it| {
            it.anchor.is_some_and(|own| own.outgoing.transaction.success().is_none())
        })
        .check(&ANSWERED_BEFORE_PSAP, |it| answers_first(it.anchor?))
        .end()
}

pub fn from_circuit<'a>() -> AnyMachine<'a> {
    const DIRECT: &str = "the call goes straight to a PSAP";
    machine(Procedure::VccCs, "the call", |call| &call.vcc.from_circuit)
        .begins_procedure_if(|it| it.is_vcc)
        .with(|machine| report_rows(machine, [VCC_CS_2, VCC_CS_4, VCC_CS_5], |it| it.leg))
        .with(|machine| iam_row(machine, VCC_CS_6, &NOT_FOR_IMRN, |it| it.leg))
        .hidden_if("the MSC is given no number", |it| {
            it.leg.is_some_and(|leg| leg.given_number().is_none())
        })
        .check(&NOT_FOR_IMRN, |it| it.misrouted_iam.map(other_number))
        .then(VCC_CS_7, Sip, ("MGCF", "CCCF"), |it| it.invites.iter().copied())
        .unless(DIRECT, |it| !it.is_vcc)
        .check(&NOT_FOR_IMRN, |it| it.misrouted_invite.map(other_number))
        .then(VCC_CS_8, Sip, (Cccf, ECscf), |it| Some(it.anchor?.outgoing.request()))
        // The Request-URI may hold the IMRN, with To marking the emergency.
        .check(&OUTGOING_NO_EMERGENCY, |it| {
            it.anchor.filter(|own| !own.outgoing.invite.emergency).map(no_emergency)
        })
        .check(&IMRN_LOST, |it| {
            let (Anchor { incoming, outgoing }, imrn) = it.anchor.zip(it.lost_imrn)?;
            let expected = format!("{imrn} in To or History-Info");
            Some(breach([outgoing.request(), incoming.request()], expected, "no such number"))
        })
        .maybe(VCC_CS_9, Sip, (ECscf, Lrf), |it| it.lrf_question)
        .end()
}

/// The Emergency Setup, the MSC's report and its result, which procedure B has too.
pub fn report_rows<'a, T>(
    machine: Machine<'a, T>,
    [setup, report, result]: [Step; 3],
    leg: fn(&T) -> Option<CircuitLeg<'a>>,
) -> Machine<'a, T> {
    machine
        .then(setup, Iu, (Ran, Msc), move |it| Some(leg(it)?.setup?.event))
        .maybe(report, Lg, (Msc, Gmlc), move |it| Some(leg(it)?.report?.0.request))
        .sent_by(move |it| leg(it).map(|leg| leg.msc()))
        .answer(result, report, move |it| leg(it)?.report?.0.reply)
        .within(Timer::Answer, &REPORT_UNANSWERED)
        .check(&BOTH_ROUTING_KEYS, move |it| {
            let [esrk, esrd] = leg(it)?.routing_keys() else { return None };
            Some(breach(
                leg(it)?.report?.0.reply,
                "na-ESRK or na-ESRD",
                format!("{esrk} and {esrd}"),
            ))
        })
}

pub fn iam_row<'a, T>(
    machine: Machine<'a, T>,
    step: Step,
    absence: &'static Rule,
    leg: fn(&T) -> Option<CircuitLeg<'a>>,
) -> Machine<'a, T> {
    machine
        .then(step, Isup, (Msc, "MGCF"), move |it| Some(leg(it)?.iam?.event))
        .since(move |it| leg(it).map(|leg| leg.latest()))
        .sent_by(move |it| leg(it).map(|leg| leg.latest().to()))
        .within(Timer::PassOn, absence)
        .however_late()
        .ended_by("the caller hangs up", move |it| leg(it)?.setup?.release)
        .hidden_if("the call is answered over another trunk", move |it| {
            leg(it).and_then(|leg| leg.setup?.answer).is_some()
        })
        .check(&BEFORE_RECEIVED, move |it| leg(it)?.overtaking_iam().map(overtaking))
}

pub fn other_number(
    Misrouting { message, called, given: (number, source) }: Misrouting<'_>,
) -> Breach<'_> {
    breach([message, source], number, shown(called))
}

pub fn shown(number: Option<Number>) -> String {
    number.map_or("no number".into(), |number| number.to_string())
}

fn says_vcc<'a>(it: &ImsOrigination<'a>) -> Option<Breach<'a>> {
    let (outgoing, tag) = (it.anchor?.outgoing, it.option_tag);
    (outgoing.invite.supports_vcc).then(|| {
        breach(
            [outgoing.request()],
            format!("no `{tag}` in Supported"),
            format!("Supported: {tag}"),
        )
    })
}

fn no_emergency(Anchor { incoming, outgoing }: Anchor<'_>) -> Breach<'_> {
    let found =
        outgoing.invite.request_uri.as_ref().map_or("another URI".into(), ToString::to_string);
    breach([outgoing.request(), incoming.request()], "an emergency service URN or number", found)
}

fn answers_first(Anchor { incoming, outgoing }: Anchor<'_>) -> Option<Breach<'_>> {
    let (answer, from_psap) = (incoming.transaction.success()?, outgoing.transaction.success());
    (from_psap.is_none_or(|psap| answer.precedes(psap))).then(|| {
        breach(
            [answer, from_psap.unwrap_or(outgoing.request())],
            "the PSAP's 200 OK first",
            "the CCCF's",
        )
    })
}
