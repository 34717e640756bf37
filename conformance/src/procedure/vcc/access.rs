//! The transfers VCC-A to VCC-D, as far as they differ: how the new access leg finds the CCCF.

use super::handover::{self, HandoverSteps, TransferMachine};
use super::origination::{iam_row, other_number, report_rows, shown};
use crate::model::vcc::transfer::Transfer;
use crate::procedure::prelude::*;
use crate::procedure::setup::{LRF_UNANSWERED, alternatives};

rules! {
    /// Procedures A and C set up an ordinary call, which a UE without credentials cannot. Such a
    /// UE uses B or D.
    NEEDS_SIM = "vcc-needs-sim", Error, Context,
        "a caller without a SIM uses procedure A or C", source::TRANSFER;
    /// The report of a transfer has no location estimate.
    REPORT_HAS_ESTIMATE = "vcc-report-has-estimate", Error, Cited,
        "the report of a transfer has a location estimate", source::TRANSFER;
    /// The GMLC finds the anchored call and returns its VDN in na-ESRK or na-ESRD.
    VDN_NOT_RETURNED = "vcc-vdn-not-returned", Error, Context,
        "the GMLC does not return the call's VDN", source::TRANSFER;
    /// The MSC routes the new leg to the VDN, and the MGCF keeps that number.
    NOT_FOR_VDN = "vcc-not-for-vdn", Error, Context,
        "the new leg is not routed to the VDN", source::TRANSFER;
    /// An LRF that is asked about a transfer finds the anchored call and returns its VDI.
    VDI_NOT_RETURNED = "vcc-vdi-not-returned", Error, Context,
        "the LRF does not return the call's VDI", source::TRANSFER;
    /// An INVITE that is marked as a transfer goes to the CCCF, never to a PSAP.
    SECOND_CALL = "vcc-second-call", Error, Context,
        "a transfer reaches a PSAP as a second call", source::TRANSFER,
        excused_by(&[InCall(&VDI_NOT_RETURNED), InCall(&LRF_UNANSWERED)]);
    /// From the MSC on, the two look alike. Capture Iu or MAP to tell them apart.
    KIND_UNKNOWN = "vcc-kind-unknown", Note, Cited,
        "the capture cannot tell procedure A from B", source::OWN;
}

fn transfers<'a>(procedure: Procedure) -> TransferMachine<'a> {
    machine(procedure, "each transfer", move |call| {
        call.vcc.transfers.iter().filter(move |it| it.procedure == procedure)
    })
}

pub fn procedure_a<'a>() -> AnyMachine<'a> {
    let steps = HandoverSteps {
        update: VCC_A_5,
        lrf: VCC_A_6,
        answer: VCC_A_8,
        answer_has_step: true,
        release: VCC_A_9,
    };
    transfers(Procedure::VccA)
        .then(VCC_A_1, Iu, (Ran, Msc), |it| it.access.first.iter().copied())
        .check(&NEEDS_SIM, lacks_sim)
        .check(&KIND_UNKNOWN, |it| {
            let (expected, found) =
                ("the Setup, or the MSC's MAP link", "neither; the steps are named as in A");
            it.is_ambiguous.then(|| breach([it.start], expected, found))
        })
        .with(|machine| to_cccf_by_vdn(machine, VCC_A_3, VCC_A_4))
        .with(|machine| handover::rows(machine, &steps))
        .end()
}

pub fn procedure_b<'a>() -> AnyMachine<'a> {
    let steps = HandoverSteps {
        update: VCC_B_6,
        lrf: VCC_B_7,
        answer: VCC_B_9,
        answer_has_step: true,
        release: VCC_B_10,
    };
    transfers(Procedure::VccB)
        .with(|machine| report_rows(machine, [VCC_B_1, VCC_B_2, VCC_B_3], |it| it.leg.circuit))
        .check(&VDN_NOT_RETURNED, lacks_vdn)
        .at_any(&[VCC_B_2], |_| Some(VCC_B_2))
        .check(&REPORT_HAS_ESTIMATE, has_estimate)
        .with(|machine| to_cccf_by_vdn(machine, VCC_B_4, VCC_B_5))
        .with(|machine| handover::rows(machine, &steps))
        .end()
}

pub fn procedure_c<'a>() -> AnyMachine<'a> {
    let steps = HandoverSteps {
        update: VCC_C_3,
        lrf: VCC_C_4,
        answer: VCC_C_2,
        answer_has_step: false,
        release: VCC_C_6,
    };
    transfers(Procedure::VccC)
        .then(VCC_C_1, Sip, ("UE", "P-CSCF"), |it| it.access.first.iter().copied())
        .check(&NEEDS_SIM, lacks_sim)
        .then(VCC_C_2, Sip, ("P-CSCF", "CCCF"), |it| it.access.invites.iter().copied())
        .with(|machine| handover::rows(machine, &steps))
        .end()
}

pub fn procedure_d<'a>() -> AnyMachine<'a> {
    let steps = HandoverSteps {
        update: VCC_D_7,
        lrf: VCC_D_8,
        answer: VCC_D_5,
        answer_has_step: false,
        release: VCC_D_10,
    };
    transfers(Procedure::VccD)
        .then(VCC_D_1, Sip, ("UE", "P-CSCF"), |it| it.access.first.iter().copied())
        .maybe(VCC_D_2, Sip, (ECscf, Lrf), |it| it.access.lrf_question.map(|own| own.request))
        .answer(VCC_D_4, VCC_D_2, |it| it.access.lrf_question?.response)
        .within(Timer::Answer, &LRF_UNANSWERED)
        .check(&VDI_NOT_RETURNED, lacks_vdi)
        .then(VCC_D_5, Sip, ("E-CSCF", "CCCF"), |it| it.access.invites.iter().copied())
        .check(&SECOND_CALL, |it| {
            let invite = it.access.second_call?;
            Some(breach(
                [invite, it.start],
                "the INVITE to go to the CCCF",
                format!("a new call at {}", invite.to()),
            ))
        })
        .with(|machine| handover::rows(machine, &steps))
        .end()
}

fn to_cccf_by_vdn<'a>(
    machine: TransferMachine<'a>,
    iam: Step,
    invite: Step,
) -> TransferMachine<'a> {
    iam_row(machine, iam, &NOT_FOR_VDN, |it| it.leg.circuit)
        .hidden_if("the MSC has no VDN, or the INVITE shows that it routed the call", |it| {
            !it.access.is_iam_due
        })
        .check(&NOT_FOR_VDN, |it| it.access.misrouted_iam.map(other_number))
        .then(invite, Sip, ("MGCF", "CCCF"), |it| it.access.invites.iter().copied())
        .check(&NOT_FOR_VDN, |it| it.access.misrouted_invite.map(other_number))
}

fn lacks_sim<'a>(it: &Transfer<'a>) -> Option<Breach<'a>> {
    (it.access.has_no_sim && !it.is_ambiguous)
        .then(|| breach([it.start], "procedure B or D", it.procedure.name()))
}

fn has_estimate<'a>(it: &Transfer<'a>) -> Option<Breach<'a>> {
    let (exchange, report) = it.leg.circuit?.report.filter(|(_, report)| report.has_estimate)?;
    let found = report.position.map_or("one".into(), |position| position.to_string());
    Some(breach([exchange.request], "no locationEstimate", found))
}

fn lacks_vdn<'a>(it: &Transfer<'a>) -> Option<Breach<'a>> {
    let leg = it.leg.circuit.filter(|_| it.access.lacks_vdn)?;
    let (exchange, _) = leg.report?;
    let expected = it.access.vdn.map_or("the VDN".into(), |vdn| format!("VDN {vdn}"));
    Some(breach(
        [exchange.reply?, exchange.request],
        expected,
        shown(leg.routing_keys().first().copied()),
    ))
}

fn lacks_vdi<'a>(it: &Transfer<'a>) -> Option<Breach<'a>> {
    let (contacts, response) = (it.access.other_contacts?, it.access.lrf_question?.response?);
    let expected = it.access.vdi.as_ref().map_or("the VDI".into(), ToString::to_string);
    Some(breach(
        [response].into_iter().chain(it.access.second_call),
        expected,
        alternatives(contacts),
    ))
}
