//! 5G-NI: the AMF locates the caller by itself, and tells the GMLC of the call and of its end.

use super::session;
use crate::event::{Member, ReportEvent};
use crate::model::five_g::Notification;
use crate::procedure::delivery::REPORT_OTHER_POSITION;
use crate::procedure::location::other_position;
use crate::procedure::prelude::*;

rules! {
    /// Without `supi`, `gpsi` or `pei`, the GMLC cannot tell whose call it is.
    NO_IDENTITY = "event-notify-no-identity", Error, Cited,
        "the AMF's notification names no one", "TS 29.518, clause 6.4.6.2.4";
    /// The notification has the SUPI or the PEI, and may add the GPSI. Its schema lets the GPSI do.
    GPSI_ALONE = "event-notify-gpsi-alone", Warning, Cited,
        "the AMF's notification has only the GPSI", "TS 29.518, clause 5.5.2.3.1";
    /// EventNotify needs an answer, if only an error.
    UNANSWERED = "event-notify-unanswered", Error, Context,
        "the GMLC does not answer the AMF's notification", "TS 29.518, clause 5.5.2.3.1";
    /// The GMLC accepts a notification with 204, and an AMF may take another status for a failure.
    NOT_204 = "event-notify-not-204", Error, Cited,
        "the GMLC accepts a notification with another status than 204", "TS 29.518, clause 5.5.2.3.1";
    /// An AMF that has located an emergency caller by itself tells the GMLC. The notification may
    /// have gone to a GMLC that is not tapped. A check of a satellite user's country needs none.
    MISSING = "event-notify-missing", Warning, Context,
        "the AMF locates the caller and does not tell the GMLC", "TS 23.273, clause 6.10.1";
    /// A notification that follows the LMF's answer passes its estimate on.
    OTHER_POSITION = "event-notify-other-position", Warning, Context,
        "the AMF's notification does not give the LMF's position", "TS 23.273, clause 6.10.1";
    /// The AMF that has told the GMLC of a call also tells it when the emergency PDU session is
    /// released. It is judged where NGAP shows that release, and the caller has not been handed over.
    RELEASE_MISSING = "event-notify-release-missing", Warning, Context,
        "the GMLC is not told that the emergency session has ended", "TS 23.273, clause 6.10.1";
}

pub fn machines<'a>() -> Vec<AnyMachine<'a>> {
    vec![own_session(), origination(), release()]
}

fn own_session<'a>() -> AnyMachine<'a> {
    machine(Procedure::FiveGNi, "each session of the AMF's own", |call| &call.five_g.induced)
        .then(FIVE_G_NI_2, Nl1, ("AMF", "LMF"), |it| [it.session.call.request])
        .with(|machine| {
            session::rows(machine, [FIVE_G_NI_2, FIVE_G_NI_3, FIVE_G_NI_4], |it| Some(&it.session))
        })
        .then(FIVE_G_NI_5, Nl2, ("AMF", "GMLC"), |it| it.notification)
        .aside("EventNotify")
        .sent_by(|it| [it.session.call.request.from()])
        .within(Timer::PassOn, &MISSING)
        .however_late()
        .ended_at_once_by("the call has ended", |it| it.hang_up)
        .unless("the GMLC knows of the call, or need not", |it| !it.needs_notification)
        .check(&OTHER_POSITION, |it| other_position(it.relay))
        .end()
}

fn origination<'a>() -> AnyMachine<'a> {
    notifications(Procedure::FiveGNi, "each notification of an origination", FIVE_G_NI_5, |event| {
        matches!(event, ReportEvent::Origination | ReportEvent::Unread)
    })
    .check(&GPSI_ALONE, |it| {
        (it.call.asked.has(Member::Gpsi) && !it.call.asked.has_any(&[Member::Supi, Member::Pei]))
            .then(|| breach([it.call.request], "supi or pei", "gpsi alone"))
    })
    .maybe(FIVE_G_NI_6, Le, (Gmlc, Psap), |it| it.push)
    .check(&REPORT_OTHER_POSITION, |it| other_position(it.relay))
    .then(FIVE_G_NI_7, Nl2, ("AMF", "GMLC"), |_| None)
    .aside("EventNotify of the release")
    .since(|it| it.untold_release)
    .on_link_of(|it| Some(it.call.request))
    .owed_by(|it| Some(it.call.request.source()))
    .within(Timer::PassOn, &RELEASE_MISSING)
    .unless("it is there, or NGAP shows no release", |it| it.untold_release.is_none())
    .end()
}

fn release<'a>() -> AnyMachine<'a> {
    let is_release = |event| event == ReportEvent::Release;
    notifications(Procedure::FiveGNi, "each notification of a release", FIVE_G_NI_7, is_release)
        .end()
}

/// What holds for every EventNotify.
pub fn notifications<'a>(
    procedure: Procedure,
    subject: &'static str,
    step: Step,
    is_meant: fn(ReportEvent) -> bool,
) -> Machine<'a, Notification<'a>> {
    machine(procedure, subject, move |call| {
        call.five_g.notifications.iter().filter(move |it| is_meant(it.event))
    })
    .then(step, Nl2, ("AMF", "GMLC"), |it| [it.call.request])
    .check(&NO_IDENTITY, |it| {
        (!it.call.asked.has_any(&[Member::Supi, Member::Gpsi, Member::Pei]))
            .then(|| breach([it.call.request], "supi, gpsi or pei", "none"))
    })
    .with(|machine| {
        super::answer(machine, [step, step], (Timer::Answer, &UNANSWERED), |it| Some(it.call))
    })
    .check(&NOT_204, |it| {
        let (reply, said) = it.call.answered()?;
        let status = said.status.filter(|own| (200..300).contains(own) && *own != 204)?;
        Some(breach([reply, it.call.request], "204", status))
    })
}
