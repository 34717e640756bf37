//! The session transfer in SIP: SRVCC-5 to 7, 9, and the UE's return.

use super::{TransferMachine, transfers};
use crate::event::Event;
use crate::model::srvcc::{NewLeg, Transfer};
use crate::procedure::prelude::*;
use crate::procedure::remote_update::UpdateRows;
use crate::procedure::setup::ACK_MISSING;

rules! {
    /// The EATF finds the call by the IMEI in `+sip.instance`. An MGCF's INVITE need not have it, so
    /// its absence is a fault only if Sv, P-Access-Network-Info or the profile shows the sender to be
    /// the MSC.
    IMEI_WRONG = "srvcc-imei-wrong", Error, Context,
        "the MSC's INVITE lacks the call's IMEI", "TS 24.237, clause 12.6.2";
    /// The EATF sends a re-INVITE or an UPDATE on the PSAP's leg, which reaches the PSAP and is
    /// accepted, unless the EATF refuses the MSC too. It need not if it has put its own media address in the call.
    UPDATE_MISSING = "srvcc-update-missing", Error, Context,
        "the PSAP's leg is not switched to the MSC", "TS 24.237, clause 12.5.1";
    /// Otherwise the PSAP goes on talking to the bearer that the caller has left.
    UPDATE_WRONG_MEDIA = "srvcc-update-wrong-media", Error, Context,
        "the update lacks the MSC's media address", "TS 24.237, clause 12.5.1";
    /// An EATF that anchors an answered call with that IMEI accepts the MSC's INVITE. It may pass on the
    /// PSAP's refusal. It may refuse if the call is over or still rings, and so may any other EATF.
    TRANSFER_FAILED = "srvcc-transfer-failed", Error, Context,
        "the EATF refuses the MSC's leg, or does not answer", "TS 24.237, clause 12.5.1";
    /// The EATF releases the old leg only after the new one is up. A BYE that it passes on is no
    /// fault, nor is one from the UE's side.
    OLD_LEG_DROPPED = "srvcc-old-leg-dropped-first", Error, Context,
        "the EATF drops the old leg before it accepts the new one", "TS 24.237, clause 12.5.4";
    /// The PSAP's leg lasts as long as the new leg, unless the caller or the PSAP hangs up. The
    /// P-CSCF's BYE with cause 503 is no hanging up.
    PSAP_LEG_LOST = "srvcc-psap-leg-lost", Error, Context,
        "the EATF releases the PSAP's leg while the new leg stands", "TS 24.237, clause 12.5.4";
    /// The delay is the operator's, so the profile's `answer` timer stands in for it.
    OLD_LEG_KEPT = "srvcc-old-leg-kept", Warning, Context,
        "the old leg is not released", "TS 24.237, clause 12.5.4";
    /// A UE whose handover has failed sends a re-INVITE or an UPDATE with `Reason: SIP;cause=487`. The
    /// EATF then gives the PSAP the UE's media address again, and keeps the old leg.
    NOT_TAKEN_BACK = "srvcc-not-taken-back", Error, Context,
        "the call is not given back to the UE after a cancelled handover", "TS 24.237, clause 12.5.2.2";
}

const CALL_ENDS: &str = "the call ends";
const OWN_MEDIA: &str = "the EATF takes the media itself";

pub fn transfer<'a>() -> AnyMachine<'a> {
    let update = UpdateRows {
        step: SRVCC_6,
        anchor: "EATF",
        missing: &UPDATE_MISSING,
        wrong_media: &UPDATE_WRONG_MEDIA,
        of: |it: &Transfer<'a>| &it.session.update,
    };
    transfers("each session transfer")
        .then(SRVCC_5, Sip, ("MSC", "EATF"), |it| {
            it.leg.iter().flat_map(|leg| leg.hops.iter().map(|hop| hop.request()).chain(leg.iam))
        })
        .unless("the handover is refused or cancelled", is_called_off)
        .check(&IMEI_WRONG, |it| other_imei(it.leg.as_ref()?))
        .with(|machine| {
            update.add(machine, |row| {
                row.however_late()
                    .citing(arrival)
                    .unless("the new leg is not accepted", is_not_accepted)
                    .unless(OWN_MEDIA, |it| it.session.anchors_media)
                    .ended_by(CALL_ENDS, |it| it.session.call_end)
                    .check(&UPDATE_MISSING, accepted_in_vain)
            })
        })
        .then(SRVCC_7, Sip, ("EATF", "MSC"), |it| it.leg.as_ref()?.last.transaction.response)
        .since(|it| it.session.answer_due_from)
        .on_link_of(arrival)
        .within(Timer::NewLeg, &TRANSFER_FAILED)
        .however_late()
        .outlasts(&[SRVCC_6], |it| it.session.update.hops.iter().map(|own| own.request))
        .unless("there is no new leg", is_called_off)
        .ended_by(CALL_ENDS, |it| it.session.call_end)
        .check(&TRANSFER_FAILED, |it| {
            let refusal = it.session.refusal?;
            Some(breach([refusal, arrival(it)?], "200 OK", refusal.title()))
        })
        .then(SRVCC_7, Sip, ("MSC", "EATF"), |it| it.session.ack)
        .aside("the ACK")
        .since(|it| it.session.accepted)
        .between(|it| it.session.ack_link)
        .within(Timer::Answer, &ACK_MISSING)
        .owed_by(|it| Some(it.leg.as_ref()?.first().request().source()))
        .with(old_leg)
        .with(ue_return)
        .end()
}

fn old_leg(machine: TransferMachine<'_>) -> TransferMachine<'_> {
    machine
        .then(SRVCC_9, Sip, ("EATF", "UE"), |it| it.session.old_releases.iter().copied())
        .since(|it| arrival(it).and(it.session.accepted))
        .on_link_of(|it| it.session.old_link)
        .within(Timer::Answer, &OLD_LEG_KEPT)
        .unless("the call does not move", |it| !it.session.has_moved)
        .ended_by(CALL_ENDS, |it| it.session.call_end)
        .check(&OLD_LEG_DROPPED, |it| {
            let cited = [it.session.early_release?, it.session.accepted.or(arrival(it))?];
            Some(breach(cited, "the 200 OK to the MSC first", "the BYE on the old leg"))
        })
        .check(&PSAP_LEG_LOST, |it| {
            let cited = [it.session.psap_release?, arrival(it)?];
            Some(breach(cited, "the PSAP's leg to last", "a BYE that the caller did not cause"))
        })
}

fn ue_return<'a>(machine: TransferMachine<'a>) -> TransferMachine<'a> {
    let update = UpdateRows {
        step: SRVCC_11,
        anchor: "EATF",
        missing: &NOT_TAKEN_BACK,
        wrong_media: &NOT_TAKEN_BACK,
        of: |it: &Transfer<'a>| &it.session.update_back,
    };
    let machine = machine
        .maybe(SRVCC_11, Sip, ("UE", "EATF"), |it| it.session.returns.iter().map(|own| own.request))
        .called("the UE's re-INVITE or UPDATE")
        .check(&NOT_TAKEN_BACK, |it| {
            let cited = [it.session.late_release?, it.session.ue_return()?];
            Some(breach(cited, "the old leg to last", "a BYE that no one asked for"))
        });
    update.add(machine, |row| {
        row.called("the update back to the UE's media")
            .however_late()
            .unless("the PSAP has not left the UE's media", |it| {
                it.session.update_back.due_from.is_none()
            })
            .ended_by(CALL_ENDS, |it| it.session.call_end.or(it.session.late_release))
    })
}

fn arrival<'a>(it: &Transfer<'a>) -> Option<&'a Event> {
    it.leg.as_ref()?.arrival()
}

/// The EATF accepts the MSC, though the PSAP keeps the old media.
fn accepted_in_vain<'a>(it: &Transfer<'a>) -> Option<Breach<'a>> {
    let session = &it.session;
    let refusal = session.update.hops.first().filter(|own| own.is_refused())?.response?;
    let goes_on = session.has_moved && session.call_end.is_none_or(|end| refusal.precedes(end));
    let cited = [session.accepted.filter(|_| goes_on && !session.anchors_media)?, refusal];
    Some(breach(cited, "an accepted update, or a refusal to the MSC", refusal.title()))
}

fn is_called_off(it: &Transfer<'_>) -> bool {
    it.leg.is_none() && (it.handover.is_refused() || it.handover.cancellation.is_some())
}

fn is_not_accepted(it: &Transfer<'_>) -> bool {
    is_called_off(it) || it.leg.as_ref().is_some_and(|leg| leg.last.transaction.is_refused())
}

fn other_imei<'a>(leg: &NewLeg<'a>) -> Option<Breach<'a>> {
    let hop = leg.misnamed_hop()?;
    let expected = leg.call_imei.map_or("an IMEI".into(), |(imei, _)| format!("IMEI {imei}"));
    let cited = [hop.request()].into_iter().chain(leg.call_imei.and_then(|(_, invite)| invite));
    let found = hop.invite.imei.map_or("none".into(), |imei| format!("IMEI {imei}"));
    Some(breach(cited, format!("{expected} in Contact"), found))
}
