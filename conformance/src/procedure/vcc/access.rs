//! How the new access leg of a transfer finds the CCCF.

use super::Vcc;
use super::circuit::CircuitLeg;
use super::origination::{await_iam, judge_report, shown};
use super::transfer::{A, B, C, D, Transfer};
use crate::event::{Event, Number};
use crate::network::Role;
use crate::procedure::judge::Judge;
use crate::procedure::routing::{Hop, Routing};
use crate::procedure::rule::{rules, source};
use crate::procedure::setup::{LRF_UNANSWERED, alternatives};
use crate::procedure::step::*;
use crate::procedure::wait::Wait;
use crate::report::StepStatus;

rules! {
    /// Procedures A and C set up an ordinary call, which a UE without credentials cannot. Such a
    /// UE uses B or D.
    NEEDS_SIM = "vcc-needs-sim", Error, Context, "VCC-A-1, VCC-C-1",
        "a caller without a SIM uses procedure A or C", source::TRANSFER;
    /// The report of a transfer has no location estimate.
    REPORT_HAS_ESTIMATE = "vcc-report-has-estimate", Error, Cited, "VCC-B-2",
        "the report of a transfer has a location estimate", source::TRANSFER;
    /// The GMLC finds the anchored call and returns its VDN in na-ESRK or na-ESRD.
    VDN_NOT_RETURNED = "vcc-vdn-not-returned", Error, Context, "VCC-B-3",
        "the GMLC does not return the call's VDN", source::TRANSFER;
    /// The MSC routes the new leg to the VDN, and the MGCF keeps that number.
    NOT_FOR_VDN = "vcc-not-for-vdn", Error, Context, "VCC-A-3, VCC-A-4, VCC-B-4, VCC-B-5",
        "the new leg is not routed to the VDN", source::TRANSFER;
    /// An LRF that is asked about a transfer finds the anchored call and returns its VDI.
    VDI_NOT_RETURNED = "vcc-vdi-not-returned", Error, Context, "VCC-D-4",
        "the LRF does not return the call's VDI", source::TRANSFER;
    /// An INVITE that is marked as a transfer goes to the CCCF, never to a PSAP.
    SECOND_CALL = "vcc-second-call", Error, Context, "VCC-D-5",
        "a transfer reaches a PSAP as a second call", source::TRANSFER;
    /// From the MSC on, the two look alike. Capture Iu or MAP to tell them apart.
    KIND_UNKNOWN = "vcc-kind-unknown", Note, Cited, "VCC-A, VCC-B",
        "the capture cannot tell procedure A from B", source::OWN;
}

/// Returns whether the leg is on its way to the CCCF.
pub fn judge<'a>(
    judge: &mut Judge<'a>,
    routing: &Routing<'a>,
    vcc: &Vcc<'a>,
    transfer: &Transfer<'a>,
) -> bool {
    let (kind, start) = (transfer.kind, transfer.start());
    let hops: Vec<&Hop<'a>> =
        transfer.leg.call_id.into_iter().flat_map(|leg| routing.of_leg(leg)).collect();
    judge.mark(kind.first, StepStatus::NotCaptured);
    judge.mark(kind.invite, StepStatus::NotCaptured);
    for hop in &hops {
        let is_first = hop.is_origin() && !transfer.is_to_circuit();
        judge.saw(
            if hop.lrf.is_some() && kind == &D {
                VCC_D_2
            } else if is_first {
                kind.first
            } else {
                kind.invite
            },
            hop.request(),
        );
        if hop.is_origin() {
            judge.cast(hop.request().source(), if is_first { Role::Ue } else { Role::Mgcf });
        }
    }
    if let [first, second, ..] = hops[..]
        && first.is_origin()
        && !transfer.is_to_circuit()
        && second.lrf.is_none()
        && !vcc.is_at_cccf(second)
    {
        judge.cast(first.request().destination(), Role::PCscf);
    }
    if transfer.is_ambiguous {
        judge.take(start);
        judge.fault(
            &KIND_UNKNOWN,
            kind.first,
            &[start],
            "the Setup, or the MSC's MAP link",
            "neither; the steps are named as in A",
        );
    } else if (kind == &A || kind == &C)
        && judge.caller.imei.is_some()
        && !judge.caller.has_subscription()
    {
        judge.fault(&NEEDS_SIM, kind.first, &[start], "procedure B or D", kind.procedure);
    }
    match transfer.leg.circuit {
        Some(circuit) => judge_circuit(judge, vcc, transfer, &circuit, hops.first().copied()),
        None if kind == &D => judge_marked(judge, routing, vcc, &hops),
        None => true,
    }
}

fn judge_circuit<'a>(
    judge: &mut Judge<'a>,
    vcc: &Vcc<'a>,
    transfer: &Transfer<'a>,
    leg: &CircuitLeg<'a>,
    invite: Option<&Hop<'a>>,
) -> bool {
    let iam_step = if transfer.kind == &B { VCC_B_4 } else { VCC_A_3 };
    // The number that the next node has to route to, and the message that it is from.
    let mut wanted: Option<(Number, &'a Event)> = None;
    let mut is_on_track = true;
    if transfer.kind == &B {
        judge_report(judge, leg, [VCC_B_1, VCC_B_2, VCC_B_3]);
        is_on_track = judge_result(judge, vcc, leg);
        wanted = leg
            .report
            .and_then(|(exchange, _)| leg.routing_keys().first().copied().zip(exchange.reply));
    } else if let Some(setup) = leg.setup {
        judge.saw(VCC_A_1, setup.event);
        judge.cast_both(setup.event, Role::Ran, Role::Msc);
        wanted = setup.called().map(|called| (called, setup.event));
    }
    let mut wanted = wanted.or(vcc.vdns.first().map(|vdn| (*vdn, leg.start())));
    let iam = leg.iam.map(|iam| (iam_step, iam.event, iam.called()));
    let invite = invite.map(|hop| (transfer.kind.invite, hop.request(), hop.invite.called()));
    match leg.iam {
        Some(iam) => {
            judge.saw(iam_step, iam.event);
            judge.cast_both(iam.event, Role::Msc, Role::Mgcf);
        }
        None => await_iam(judge, leg, iam_step, &NOT_FOR_VDN, is_on_track && invite.is_none()),
    }
    for (step, event, called) in iam.into_iter().chain(invite) {
        let is_right = |vdn: Number| {
            called.is_some_and(|called| {
                called.matches(vdn) || vcc.is_vdn(called) || leg.routing_keys().contains(&called)
            })
        };
        if let Some((vdn, origin)) = wanted.filter(|(vdn, _)| is_on_track && !is_right(*vdn)) {
            judge.fault(&NOT_FOR_VDN, step, &[event, origin], vdn, shown(called));
            is_on_track = false;
        }
        wanted = called.map(|called| (called, event));
    }
    is_on_track
}

/// VCC-B-2 and VCC-B-3. Returns whether the MSC has been given the VDN, as far as can be seen.
fn judge_result<'a>(judge: &mut Judge<'a>, vcc: &Vcc<'a>, leg: &CircuitLeg<'a>) -> bool {
    let Some((exchange, report)) = leg.report else { return true };
    if report.has_estimate {
        let found = report.position.map_or("one".into(), |position| position.to_string());
        judge.fault(
            &REPORT_HAS_ESTIMATE,
            VCC_B_2,
            &[exchange.request],
            "no locationEstimate",
            found,
        );
    }
    let (Some(result), Some(_), keys) = (exchange.reply, exchange.result(), leg.routing_keys())
    else {
        return false;
    };
    let is_right = keys.iter().any(|key| vcc.vdns.is_empty() || vcc.is_vdn(*key));
    if !is_right {
        let expected = vcc.vdns.first().map_or("the VDN".into(), |vdn| format!("VDN {vdn}"));
        judge.fault(
            &VDN_NOT_RETURNED,
            VCC_B_3,
            &[result, exchange.request],
            expected,
            shown(keys.first().copied()),
        );
    }
    is_right
}

/// VCC-D-2 to VCC-D-5.
fn judge_marked<'a>(
    judge: &mut Judge<'a>,
    routing: &Routing<'a>,
    vcc: &Vcc<'a>,
    hops: &[&Hop<'a>],
) -> bool {
    let psap = routing.psap_hop().filter(|hop| routing.reaches_psap(judge, hop));
    let is_to_psap = |hop: &&&Hop<'a>| {
        let names_vdi = hop.invite.targets().any(|target| vcc.is_vdi(target));
        let is_known = psap.is_some_and(|psap| hop.has_receiver_of(psap))
            || judge.profile.casts(hop.request().destination(), Role::Psap)
            || hop.request().from() != hop.request().to()
                && judge.network.knows_as(hop.request().to(), Role::Psap);
        let is_routed_out =
            vcc.anchor.is_some_and(|anchor| anchor.outgoing.request().to() == hop.request().from())
                && hop.transaction.success().is_some();
        hop.is_last()
            && !vcc.is_at_cccf(hop)
            && !hop.is_bridged
            && (is_known || is_routed_out && !names_vdi)
    };
    let second_call = hops.iter().find(is_to_psap).map(|hop| hop.request());
    if let Some(question) = hops.iter().find(|hop| hop.lrf.is_some()) {
        let (request, response) = (question.request(), question.transaction.response);
        judge.cast_both(request, Role::ECscf, Role::Lrf);
        if judge
            .expect(Wait::answer(VCC_D_4, &LRF_UNANSWERED, request, judge.timers.answer), response)
            .stalled
        {
            return second_call.is_none() && hops.iter().any(|hop| vcc.is_at_cccf(hop));
        }
        let is_wrong = |contacts: &&[_]| {
            if vcc.vdis.is_empty() {
                second_call.is_some()
            } else {
                !contacts.iter().any(|contact| vcc.is_vdi(contact))
            }
        };
        if let (Some(response), Some(contacts)) = (response, question.redirect().filter(is_wrong)) {
            let expected = vcc.vdis.first().map_or("the VDI".into(), ToString::to_string);
            let cited: Vec<&Event> = [response].into_iter().chain(second_call).collect();
            judge.fault(&VDI_NOT_RETURNED, VCC_D_4, &cited, expected, alternatives(contacts));
            return second_call.is_none() && hops.iter().any(|hop| vcc.is_at_cccf(hop));
        }
    }
    if let Some(invite) = second_call {
        judge.fault(
            &SECOND_CALL,
            VCC_D_5,
            &[invite, hops[0].request()],
            "the INVITE to go to the CCCF",
            format_args!("a new call at {}", invite.to()),
        );
    }
    second_call.is_none()
}
