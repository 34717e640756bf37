//! 5G-POS: the AMF passes LPP and NRPPa between the LMF and the radio side.

use crate::event::{Event, Member, Parcel};
use crate::model::five_g::{Downlink, Invocation, Uplink};
use crate::procedure::prelude::*;

rules! {
    /// The AMF finds the LMF for the answer by the `nfId` of the LPP or NRPPa container.
    NO_NF_ID = "transfer-no-nf-id", Error, Cited,
        "the LMF's transfer does not say which LMF it is from", "TS 29.518, clause 6.1.6.2.17";
    /// A container's `contentId` is the Content-Id of a part of the same body. Angle brackets are ignored.
    DANGLING_PART = "sbi-dangling-part", Error, Cited,
        "the JSON names a binary part that is not there", "TS 29.518, clause 6.1.2.4";
    /// N1N2MessageTransfer needs an answer. 202 with paging, and errors such as 403 and 409, are answers.
    TRANSFER_UNANSWERED = "transfer-unanswered", Error, Context,
        "the AMF does not answer the LMF's transfer", "TS 29.518, clause 5.2.2.3.1";
    /// The AMF has told the LMF in `ueLcsCap` that the UE has no LPP.
    LPP_UNSUPPORTED = "transfer-lpp-unsupported", Error, Cited,
        "the LMF sends LPP to a UE that has none", "TS 29.572, clause 5.2.2.2.2";
    /// The id stands in the body as `lcsCorrelationId`, or in the path behind `cid-`.
    TRANSFER_WITHOUT_ID = "transfer-no-correlation-id", Warning, Cited,
        "the LMF's transfer has no correlation id", "TS 23.273, clause 6.11.1";
    /// The payload container holds the very octets that the LMF sent.
    DOWNLINK_ALTERED = "downlink-lpp-altered", Error, Context,
        "the AMF sends the UE other LPP than the LMF gave", "TS 24.501, clause 5.4.5.3.2";
    /// The LMF's correlation id goes to the UE as Additional information. No clause says how the
    /// string becomes octets, so any value will do.
    DOWNLINK_WITHOUT_ID = "downlink-no-routing-id", Error, Cited,
        "the AMF sends LPP to the UE without the routing id", "TS 24.501, clause 5.4.5.3.2";
    /// It is judged after `N1_N2_TRANSFER_INITIATED`, if the caller's own NGAP connection is captured,
    /// is not ciphered and stays up, and the AMF notifies no failure.
    DOWNLINK_MISSING = "downlink-lpp-missing", Error, Context,
        "the AMF accepts LPP and does not send it to the UE", "TS 24.501, clause 5.4.5.3.2";
    /// The UE answers in a transaction whose request is captured, with an id that it was never given.
    UPLINK_OTHER_ID = "uplink-other-routing-id", Error, Context,
        "the UE answers with another routing id", "TS 23.273, clause 6.11.1";
    /// N1MessageNotify holds the very octets that the UE sent.
    UPLINK_ALTERED = "uplink-lpp-altered", Error, Context,
        "the AMF gives the LMF other LPP than the UE sent", "TS 24.501, clause 5.4.5.2.3";
    /// It is judged if the routing id is that of a session which stays open. The AMF may drop what it
    /// cannot route.
    UPLINK_MISSING = "uplink-lpp-missing", Error, Context,
        "the AMF does not pass the UE's LPP on to the LMF", "TS 24.501, clause 5.4.5.2.3";
    /// N1MessageNotify and N2InfoNotify each need an answer, if only an error. The latter has
    /// clause 5.2.2.3.6.1.
    NOTIFY_UNANSWERED = "lmf-notify-unanswered", Error, Context,
        "the LMF does not answer the AMF's notification", "TS 29.518, clause 5.2.2.3.5.1";
    /// The clause requires `lcsCorrelationId`, and the schema makes it optional.
    N1_WITHOUT_ID = "n1-notify-no-correlation-id", Warning, Cited,
        "the AMF passes LPP on without the correlation id", "TS 29.518, clause 5.2.2.3.5.3",
        excused_by(&[InCall(&TRANSFER_WITHOUT_ID), InCall(&DOWNLINK_WITHOUT_ID)]);
    /// `guami` is there in UE-assisted and UE-based positioning. Older AMFs lack it.
    N1_WITHOUT_GUAMI = "n1-notify-no-guami", Warning, Cited,
        "the AMF passes LPP on without its GUAMI", "TS 29.518, clause 6.1.6.2.16";
    /// The radio node answers in a transaction whose request is captured, with a Routing ID that it was
    /// never given.
    NRPPA_OTHER_ID = "nrppa-other-routing-id", Error, Context,
        "the radio node answers with another routing id", "TS 23.273, clause 6.11.2";
    /// N2InfoNotify has `lcsCorrelationId` if the LMF's transfer had one.
    N2_WITHOUT_ID = "n2-notify-no-correlation-id", Error, Cited,
        "the AMF passes NRPPa on without the correlation id", "TS 29.518, clause 6.1.6.2.14";
}

const ENDS_AT_ONCE: &str = "the call ends at once";

pub fn machines<'a>() -> Vec<AnyMachine<'a>> {
    vec![lpp_down(), lpp_up(), nrppa_down(), nrppa_up()]
}

fn lpp_down<'a>() -> AnyMachine<'a> {
    transfers("each LPP message of the LMF", FIVE_G_POS_1, true)
        .then(FIVE_G_POS_2, N2, (Amf, Ran), |it| it.in_ngap.map(|own| own.0))
        .on_link_of(|it| it.connection)
        .within(Timer::PassOn, &DOWNLINK_MISSING)
        .however_late()
        .citing(|it| Some(it.transfer.request))
        .owed_by(|it| Some(it.transfer.server))
        .ended_at_once_by(ENDS_AT_ONCE, |it| it.hang_up)
        .unless("the AMF does not say that it has sent it", |it| {
            !it.is_initiated || it.parcel.octets.is_none()
        })
        .check(&DOWNLINK_ALTERED, |it| altered((it.transfer.request, it.parcel), it.in_ngap?))
        .check(&DOWNLINK_WITHOUT_ID, |it| {
            let (sent, _) =
                it.in_ngap.filter(|own| own.1.id.is_none() && it.parcel.id.is_some())?;
            let lacking = breach([sent, it.transfer.request], "Additional information", "none");
            Some(lacking.blaming(Some(sent.source())))
        })
        .end()
}

fn nrppa_down<'a>() -> AnyMachine<'a> {
    transfers("each NRPPa message of the LMF", FIVE_G_POS_5, false)
        .maybe(FIVE_G_POS_5, N2, (Amf, Ran), |it| it.in_ngap.map(|own| own.0))
        .called("downlink NRPPa transport")
        .end()
}

fn transfers<'a>(subject: &'static str, step: Step, is_lpp: bool) -> Machine<'a, Downlink<'a>> {
    let of_nrppa = move |clause| (!is_lpp).then_some(clause);
    machine(Procedure::FiveGPos, subject, move |call| {
        call.five_g.parcels.downlinks.iter().filter(move |it| it.parcel.is_lpp == is_lpp)
    })
    .begins_procedure_if(|_| false)
    .then(step, Nl1, ("LMF", "AMF"), |it| [it.transfer.request])
    .check(&NO_NF_ID, move |it| {
        let lacking =
            super::absent(it.transfer.request, &[("nfId", !it.transfer.asked.has(Member::NfId))]);
        Some(lacking?.resting_on(of_nrppa("TS 29.518, clause 6.1.6.2.28")))
    })
    .check(&DANGLING_PART, |it| dangling(it.transfer))
    .check(&LPP_UNSUPPORTED, |it| {
        let session = it.session.filter(|_| it.is_unsupported())?;
        Some(breach(
            [it.transfer.request, session.request],
            "no LPP, since lppSupport is false",
            "LPP",
        ))
    })
    .check(&TRANSFER_WITHOUT_ID, move |it| {
        // An LMF that was given no id has none to send.
        let is_lacking = it.parcel.id.is_none()
            && it.transfer.asked.has_path
            && it.session.is_none_or(|own| own.asked.session.is_some());
        let lacking = super::absent(it.transfer.request, &[("lcsCorrelationId", is_lacking)]);
        Some(lacking?.resting_on(of_nrppa("TS 23.273, clause 6.11.2")))
    })
    .with(|machine| {
        super::answer(machine, [step, step], (Timer::Answer, &TRANSFER_UNANSWERED), |it| {
            Some(it.transfer)
        })
    })
    .ended_at_once_by(ENDS_AT_ONCE, |it| it.hang_up)
}

fn lpp_up<'a>() -> AnyMachine<'a> {
    uplinks("each LPP message of the UE", true)
        .maybe(FIVE_G_POS_3, N2, (Ran, Amf), |it| {
            it.in_ngap.filter(|_| it.has_lmf || it.misrouted.is_some()).map(|own| own.0)
        })
        .check(&UPLINK_OTHER_ID, misrouted)
        .then(FIVE_G_POS_4, Nl1, ("AMF", "LMF"), |it| it.notification.map(|own| own.0.request))
        .since(|it| it.in_ngap.map(|own| own.0))
        .on_link_of(|it| Some(it.open_session?.request))
        .within(Timer::PassOn, &UPLINK_MISSING)
        .however_late()
        .owed_by(|it| Some(it.open_session?.request.source()))
        .ended_at_once_by(ENDS_AT_ONCE, |it| it.hang_up)
        .unless("its id is that of no session that stays open", |it| it.open_session.is_none())
        .check(&UPLINK_ALTERED, |it| {
            altered(it.in_ngap?, it.notification.map(|(call, own)| (call.request, own))?)
        })
        .check(&N1_WITHOUT_ID, |it| {
            let (call, parcel) = it.notification?;
            let was_given = it.in_ngap.is_none_or(|own| own.1.id.is_some());
            super::absent(call.request, &[("lcsCorrelationId", parcel.id.is_none() && was_given)])
        })
        .check(&N1_WITHOUT_GUAMI, |it| {
            let (call, _) = it.notification?;
            super::absent(call.request, &[("guami", !call.asked.has(Member::Guami))])
        })
        .with(|machine| notification_answer(machine, FIVE_G_POS_4))
        .end()
}

fn nrppa_up<'a>() -> AnyMachine<'a> {
    uplinks("each NRPPa message of the radio node", false)
        .maybe(FIVE_G_POS_6, N2, (Ran, Amf), |it| it.in_ngap.map(|own| own.0))
        .called("uplink NRPPa transport")
        .check(&NRPPA_OTHER_ID, misrouted)
        .maybe(FIVE_G_POS_6, Nl1, ("AMF", "LMF"), |it| it.notification.map(|own| own.0.request))
        .check(&N2_WITHOUT_ID, |it| {
            let (call, _) = it.notification.filter(|own| own.1.id.is_none())?;
            Some(breach([call.request, it.identified_transfer?], "lcsCorrelationId", "none"))
        })
        .with(|machine| notification_answer(machine, FIVE_G_POS_6))
        .end()
}

fn uplinks<'a>(subject: &'static str, is_lpp: bool) -> Machine<'a, Uplink<'a>> {
    machine(Procedure::FiveGPos, subject, move |call| {
        call.five_g.parcels.uplinks.iter().filter(move |it| it.is_lpp == is_lpp)
    })
    .begins_procedure_if(|_| false)
}

fn notification_answer<'a>(
    machine: Machine<'a, Uplink<'a>>,
    step: Step,
) -> Machine<'a, Uplink<'a>> {
    let wait = (Timer::Answer, &NOTIFY_UNANSWERED);
    let machine = machine.check(&DANGLING_PART, |it| dangling(it.notification?.0));
    super::answer(machine, [step, step], wait, |it| it.notification.map(|own| own.0))
        .ended_at_once_by(ENDS_AT_ONCE, |it| it.hang_up)
}

fn dangling(call: Invocation<'_>) -> Option<Breach<'_>> {
    Some(breach([call.request], "the part that the container names", call.asked.dangling.as_ref()?))
}

fn altered<'a>(
    (given, original): (&'a Event, &Parcel),
    (sent, copy): (&'a Event, &Parcel),
) -> Option<Breach<'a>> {
    (original.octets? != copy.octets?).then(|| {
        breach([sent, given], format!("the octets of the {}", given.name), "others")
            .blaming(Some(sent.source()))
    })
}

fn misrouted<'a>(it: &Uplink<'a>) -> Option<Breach<'a>> {
    let (answer, parcel) = it.in_ngap?;
    let found = if parcel.id.is_some() { "another" } else { "none" };
    Some(breach([answer, it.misrouted?], "the routing id of the request", found))
}
