//! VCC-IMS and VCC-CS: how a call comes to be anchored.

use super::circuit::CircuitLeg;
use super::{Anchor, Vcc};
use crate::event::{Event, Method, Number, Signal};
use crate::network::{Interface, Link, Role};
use crate::procedure::active::REPORT_UNANSWERED;
use crate::procedure::judge::Judge;
use crate::procedure::routing::{Hop, Purpose, Routing};
use crate::procedure::rule::{rules, source};
use crate::procedure::sip::Transactions;
use crate::procedure::step::*;
use crate::procedure::wait::Wait;
use crate::report::{LocationUpdate, StepStatus, Trigger};

rules! {
    /// The LRF belongs to the CCCF's outgoing leg. On the caller's own leg it would be released
    /// with the first transfer.
    LRF_BEFORE_ANCHOR = "vcc-lrf-before-anchor", Error, Cited, "VCC-IMS-6",
        "the LRF is asked before the call is anchored", source::VCC_IMS;
    /// With the option tag still there, the E-CSCF would send the call to the CCCF again.
    OUTGOING_SAYS_VCC = "vcc-outgoing-leg-says-vcc", Error, Cited, "VCC-IMS-5",
        "the CCCF's outgoing leg still asks for VCC", source::VCC_IMS;
    /// The outgoing leg goes to a service URN or an emergency number.
    OUTGOING_NO_EMERGENCY = "vcc-outgoing-leg-no-emergency", Error, Cited, "VCC-IMS-5, VCC-CS-8",
        "the CCCF's outgoing leg is no emergency call", source::VCC_IMS;
    /// The CCCF answers the caller only once the PSAP has answered.
    ANSWERED_BEFORE_PSAP = "vcc-answered-before-psap", Error, Context, "VCC-IMS-12",
        "the caller is answered before the PSAP has answered", source::VCC_IMS;
    /// The result of a report has na-ESRK or na-ESRD, never both.
    BOTH_ROUTING_KEYS = "vcc-both-routing-keys", Error, Cited, "VCC-CS-5, VCC-B-3",
        "the result has both routing keys", "TS 29.002, clause 13A.3";
    /// The MSC routes the call to the number that the GMLC gave, and the MGCF keeps that number.
    /// An IAM to an emergency number, or with the key as the calling number, is a call without VCC.
    NOT_FOR_IMRN = "vcc-not-for-imrn", Error, Context, "VCC-CS-6, VCC-CS-7",
        "the call is not routed to the IMRN", source::VCC_CS;
    /// The E-CSCF finds the LRF and the call's record by the IMRN, or by its last digits, in the
    /// Request-URI, To, History-Info, Diversion or P-Called-Party-ID.
    IMRN_LOST = "vcc-imrn-lost", Error, Cited, "VCC-CS-8",
        "the CCCF's outgoing leg does not let the IMRN be recovered", source::VCC_CS;
}

/// The fewest digits of an IMRN that can tell calls apart.
const UNIQUE_DIGITS: u8 = 4;

pub fn judge<'a>(
    judge: &mut Judge<'a>,
    sip: &Transactions<'a>,
    routing: &Routing<'a>,
    vcc: &Vcc<'a>,
) {
    if let Some(Anchor { incoming, outgoing }) = vcc.anchor {
        judge.cast(incoming.request().destination(), Role::Cccf);
        judge.cast_both(outgoing.request(), Role::Cccf, Role::ECscf);
    }
    let first = routing.with(Purpose::Setup).next();
    if vcc.circuit.is_some() || vcc.gateway_invite.is_some() {
        let called = vcc.circuit.and_then(|leg| judge_circuit(judge, &leg, vcc.anchor.is_some()));
        if let Some(invite) = vcc.gateway_invite {
            judge_gateway(judge, routing, &invite, called);
        }
        if let Some(anchor) = vcc.anchor {
            judge_circuit_anchor(judge, routing, &anchor);
        }
    } else if vcc.first_leg.call_id.is_some() {
        judge.uses("VCC-IMS");
        let register = sip
            .with(Method::Register)
            .find(|own| first.is_some_and(|hop| own.request.precedes(hop.request())));
        judge.allow(VCC_IMS_2, register.map(|own| own.request));
        judge.allow(VCC_IMS_3, first.filter(|hop| hop.is_origin()).map(|hop| hop.request()));
        match vcc.anchor {
            Some(anchor) => judge_ims_anchor(judge, routing, &anchor),
            None => _ = judge.mark(VCC_IMS_5, StepStatus::NotCaptured),
        }
    }
}

fn judge_ims_anchor<'a>(judge: &mut Judge<'a>, routing: &Routing<'a>, anchor: &Anchor<'a>) {
    let Anchor { incoming, outgoing } = anchor;
    judge.saw(VCC_IMS_4, incoming.request());
    judge_outgoing(judge, anchor, VCC_IMS_5);
    if outgoing.invite.supports_vcc {
        let tag = &judge.profile.vcc.option_tag;
        judge.fault(
            &OUTGOING_SAYS_VCC,
            VCC_IMS_5,
            &[outgoing.request()],
            format_args!("no `{tag}` in Supported"),
            format_args!("Supported: {tag}"),
        );
    }
    for question in routing.with(Purpose::Setup).filter(|hop| hop.lrf.is_some()) {
        judge.saw(VCC_IMS_6, question.request());
        if question.request().precedes(incoming.request()) {
            let cited = [question.request(), incoming.request()];
            judge.fault(
                &LRF_BEFORE_ANCHOR,
                VCC_IMS_6,
                &cited,
                "the INVITE to the CCCF first",
                "the one to the LRF",
            );
        }
    }
    let (from_psap, to_caller) = (outgoing.transaction.success(), incoming.transaction.success());
    judge.allow(VCC_IMS_11, from_psap);
    judge.allow(VCC_IMS_12, to_caller);
    if let Some(answer) =
        to_caller.filter(|answer| from_psap.is_none_or(|psap| answer.precedes(psap)))
    {
        let cited = [answer, from_psap.unwrap_or(outgoing.request())];
        judge.fault(
            &ANSWERED_BEFORE_PSAP,
            VCC_IMS_12,
            &cited,
            "the PSAP's 200 OK first",
            "the CCCF's",
        );
    }
}

fn judge_outgoing<'a>(
    judge: &mut Judge<'a>,
    Anchor { incoming, outgoing }: &Anchor<'a>,
    step: Step,
) {
    judge.saw(step, outgoing.request());
    // In VCC-CS the Request-URI may hold the IMRN, with To marking the emergency.
    let dialled = outgoing.invite.request_uri.as_ref().and_then(|target| target.number);
    let is_ordinary = step == VCC_IMS_5
        && dialled.is_some_and(|number| !judge.profile.is_emergency_number(number));
    if !outgoing.invite.emergency || is_ordinary {
        let found =
            outgoing.invite.request_uri.as_ref().map_or("another URI".into(), ToString::to_string);
        judge.fault(
            &OUTGOING_NO_EMERGENCY,
            step,
            &[outgoing.request(), incoming.request()],
            "an emergency service URN or number",
            found,
        );
    }
}

/// VCC-CS-2 to VCC-CS-6. Returns the number that the MGCF has to call, and the message it is from.
fn judge_circuit<'a>(
    judge: &mut Judge<'a>,
    leg: &CircuitLeg<'a>,
    is_anchored: bool,
) -> Option<(Number, &'a Event)> {
    judge_report(judge, leg, [VCC_CS_2, VCC_CS_4, VCC_CS_5]);
    let keys = leg.routing_keys();
    let given = leg.report.and_then(|(exchange, _)| keys.first().copied().zip(exchange.reply));
    let is_key = |number: &Number| keys.iter().any(|key| key.matches(*number));
    let is_direct = leg.iam.is_some_and(|iam| match iam.signal {
        Signal::InitialAddress { called, carried } => {
            called.is_some_and(|called| judge.profile.is_emergency_number(called))
                || carried.iter().any(is_key)
        }
        _ => false,
    });
    let is_vcc = is_anchored || leg.report.is_some() && !is_direct;
    if is_vcc {
        judge.uses("VCC-CS");
    }
    let Some(iam) = leg.iam else {
        await_iam(judge, leg, VCC_CS_6, &NOT_FOR_IMRN, given.is_some());
        return given;
    };
    judge.saw(VCC_CS_6, iam.event);
    judge.cast(iam.event.source(), Role::Msc);
    if let Some((imrn, result)) =
        given.filter(|_| is_vcc && !iam.called().is_some_and(|called| is_key(&called)))
    {
        judge.fault(&NOT_FOR_IMRN, VCC_CS_6, &[iam.event, result], imrn, shown(iam.called()));
    }
    iam.called().map(|called| (called, iam.event))
}

/// The Emergency Setup, the MSC's report and its result, which procedure B has too.
pub fn judge_report<'a>(
    judge: &mut Judge<'a>,
    leg: &CircuitLeg<'a>,
    [setup_step, report_step, result_step]: [Step; 3],
) {
    judge.mark(setup_step, StepStatus::NotCaptured);
    if let Some(setup) = leg.setup {
        judge.saw(setup_step, setup.event);
        judge.cast_both(setup.event, Role::Ran, Role::Msc);
    }
    let Some((exchange, report)) = leg.report else {
        let (start, msc) =
            (leg.start(), leg.setup.map_or(leg.start().from(), |setup| setup.event.to()));
        judge.confirm_absence(
            report_step,
            Link::at(Interface::Lg, msc),
            start,
            (start.time, leg.latest().time),
        );
        return;
    };
    judge.cast_both(exchange.request, Role::Msc, Role::Gmlc);
    judge.expect_answer((report_step, result_step), &REPORT_UNANSWERED, exchange);
    if let (Some(result), [esrk, esrd]) = (exchange.reply, leg.routing_keys()) {
        judge.fault(
            &BOTH_ROUTING_KEYS,
            result_step,
            &[result],
            "na-ESRK or na-ESRD",
            format_args!("{esrk} and {esrd}"),
        );
    }
    judge.record.locations.push(LocationUpdate {
        trigger: Trigger::Setup,
        frame: exchange.request.frame,
        time: exchange.request.time,
        area: report.area.map(|area| area.to_string()),
        position: report.position.map(Into::into),
        messages: exchange.messages(),
    });
}

/// Accounts for an IAM that has not come. It is due unless the caller has hung up.
pub fn await_iam<'a>(
    judge: &mut Judge<'a>,
    leg: &CircuitLeg<'a>,
    step: Step,
    rule: &'static crate::procedure::Rule,
    is_due: bool,
) {
    let after = leg.latest();
    let wait =
        Wait::next(step, rule, after, judge.timers.pass_on, Link::at(Interface::Isup, after.to()));
    let is_cleared = leg
        .setup
        .and_then(|setup| setup.release)
        .is_some_and(|release| release.time <= wait.deadline);
    // A call that is answered has left the MSC on some trunk that is not captured.
    let is_answered = leg.setup.is_some_and(|setup| setup.answer.is_some());
    if is_due && !is_cleared && !is_answered {
        judge.expect(wait, None);
    } else {
        judge.mark(step, StepStatus::NotCaptured);
    }
}

pub fn shown(number: Option<Number>) -> String {
    number.map_or("no number".into(), |number| number.to_string())
}

/// VCC-CS-7.
fn judge_gateway<'a>(
    judge: &mut Judge<'a>,
    routing: &Routing<'a>,
    first: &Hop<'a>,
    routed_to: Option<(Number, &'a Event)>,
) {
    judge.uses("VCC-CS");
    routing.of_leg(first.leg()).for_each(|hop| judge.saw(VCC_CS_7, hop.request()));
    if first.is_origin() {
        judge.cast(first.request().source(), Role::Mgcf);
    }
    let called = first.invite.called();
    if let Some((imrn, origin)) =
        routed_to.filter(|(imrn, _)| !called.is_some_and(|called| called.matches(*imrn)))
    {
        judge.fault(&NOT_FOR_IMRN, VCC_CS_7, &[first.request(), origin], imrn, shown(called));
    }
}

/// VCC-CS-8 and VCC-CS-9.
fn judge_circuit_anchor<'a>(judge: &mut Judge<'a>, routing: &Routing<'a>, anchor: &Anchor<'a>) {
    let Anchor { incoming, outgoing } = anchor;
    let called = incoming.invite.called();
    judge_outgoing(judge, anchor, VCC_CS_8);
    let own = outgoing
        .invite
        .request_uri
        .iter()
        .chain(&outgoing.invite.to)
        .filter_map(|target| target.number);
    let mut numbers = own.chain(outgoing.invite.history.iter().copied());
    let recovers = |number: Number, imrn: Number| {
        number.matches(imrn) || number.digits() >= UNIQUE_DIGITS && imrn.ends_with(number)
    };
    // After a fault on the way, the CCCF knows another number than the GMLC gave.
    let is_rerouted = judge.has_found(&NOT_FOR_IMRN);
    if let Some(imrn) =
        called.filter(|imrn| !is_rerouted && !numbers.any(|number| recovers(number, *imrn)))
    {
        let expected = format_args!("{imrn} in To or History-Info");
        judge.fault(
            &IMRN_LOST,
            VCC_CS_8,
            &[outgoing.request(), incoming.request()],
            expected,
            "no such number",
        );
    }
    judge.allow(VCC_CS_9, routing.lrf_question().map(|question| question.request()));
}
