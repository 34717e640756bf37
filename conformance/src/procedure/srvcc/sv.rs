//! The handover on Sv: SRVCC-3, 4, 8, and its cancellation.

use super::session::{
    IMEI_WRONG, OLD_LEG_DROPPED, PSAP_LEG_LOST, TRANSFER_FAILED, UPDATE_MISSING, UPDATE_WRONG_MEDIA,
};
use super::transfers;
use crate::model::srvcc::Transfer;
use crate::procedure::prelude::*;

rules! {
    /// Without EmInd the MSC calls the subscriber's ordinary STN-SR, and not the EATF. It is required
    /// of an anonymous call, and of one after an emergency registration. Of any other call the MME may
    /// not know that it is an emergency.
    EMERGENCY_FLAG_MISSING = "srvcc-emergency-flag-missing", Error, Context,
        "the PS to CS Request does not say that the call is an emergency", "TS 29.280, clause 5.2.2";
    /// The EATF finds the call by the IMEI alone. The IMSI, the C-MSISDN and the STN-SR may be absent.
    MEI_MISSING = "srvcc-mei-missing", Error, Cited,
        "the PS to CS Request of an emergency call has no MEI", "TS 29.280, clause 5.2.2";
    /// The PS to CS Request and both notifications need an answer, except a request that is cancelled.
    SV_UNANSWERED = "srvcc-sv-unanswered", Error, Context,
        "a request on Sv is not answered", "TS 29.280, clause 5.4";
    /// Without the container the radio network cannot send the UE to the new cell, and without the
    /// TEID the MME cannot address the MSC.
    RESPONSE_INCOMPLETE = "srvcc-response-incomplete", Error, Cited,
        "the MSC accepts the handover without its TEID-C or the container", "TS 29.280, clause 5.2.3";
    /// The call stays where it is.
    HANDOVER_REFUSED = "srvcc-handover-refused", Note, Cited,
        "the MSC refuses the handover", "TS 29.280, clause 5.2.3",
        excused_by(&[InCited(&EMERGENCY_FLAG_MISSING), InCited(&MEI_MISSING)]);
    /// The UE has reached the new cell, but the MSC has no leg to the EATF and ends the call. It is
    /// reported where no other finding gives the reason.
    FAILED_AFTER_HANDOVER = "srvcc-failed-after-handover", Warning, Cited,
        "the MSC reports that the session transfer has failed", "TS 29.280, clause 5.2.4",
        excused_by(&[
            InCall(&EMERGENCY_FLAG_MISSING), InCall(&MEI_MISSING), InCall(&IMEI_WRONG),
            InCall(&TRANSFER_FAILED), InCall(&UPDATE_MISSING), InCall(&UPDATE_WRONG_MEDIA),
            InCall(&OLD_LEG_DROPPED), InCall(&PSAP_LEG_LOST),
        ]);
}

pub fn handover<'a>() -> AnyMachine<'a> {
    const SOURCE: &str = "MME or SGSN";
    transfers("each handover")
        .then(SRVCC_3, Sv, (SOURCE, Msc), |it| Some(it.handover.request?.request))
        .check(&EMERGENCY_FLAG_MISSING, |it| {
            let cited = [it.handover.request?.request, it.handover.unflagged_call?];
            Some(breach(cited, "EmInd in Sv Flags", "none"))
        })
        .check(&MEI_MISSING, |it| Some(breach([it.handover.nameless_request()?], "an MEI", "none")))
        .answer(SRVCC_4, SRVCC_3, |it| it.handover.request?.reply)
        .within(Timer::Answer, &SV_UNANSWERED)
        .ended_by("the handover is cancelled", |it| Some(it.handover.cancellation?.request))
        .check(&RESPONSE_INCOMPLETE, incomplete)
        .check(&HANDOVER_REFUSED, refusal)
        .maybe(SRVCC_8, Sv, (Msc, SOURCE), |it| Some(it.handover.completion?.request))
        .check(&FAILED_AFTER_HANDOVER, |it| {
            let (notification, cause) = it.handover.failure()?;
            Some(breach([notification], "no cause", format!("\"{cause}\"")).blaming(None))
        })
        .answer(SRVCC_8, SRVCC_8, |it| it.handover.completion?.reply)
        .within(Timer::Answer, &SV_UNANSWERED)
        .maybe(SRVCC_11, Sv, (SOURCE, Msc), |it| Some(it.handover.cancellation?.request))
        .called("Cancel Notification")
        .answer(SRVCC_11, SRVCC_11, |it| it.handover.cancellation?.reply)
        .within(Timer::Answer, &SV_UNANSWERED)
        .end()
}

fn incomplete<'a>(it: &Transfer<'a>) -> Option<Breach<'a>> {
    let (response, reply) = it.handover.response().filter(|_| !it.handover.is_refused())?;
    let found = match (reply.has_teid, reply.has_container) {
        (true, true) => return None,
        (true, false) => "no container",
        (false, true) => "no TEID-C",
        (false, false) => "neither",
    };
    Some(breach([response], "TEID-C and the Target to Source Transparent Container", found))
}

fn refusal<'a>(it: &Transfer<'a>) -> Option<Breach<'a>> {
    let (response, reply) = it.handover.response().filter(|_| it.handover.is_refused())?;
    let mut found = reply.cause.map_or("no cause".into(), |cause| format!("cause {cause}"));
    found.extend(reply.srvcc_cause.map(|cause| format!(", \"{cause}\"")));
    Some(breach([response, it.handover.request?.request], "\"Request accepted\"", found))
}
