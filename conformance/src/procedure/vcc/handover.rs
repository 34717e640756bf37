//! What every transfer has: the update of the remote leg, the LRF's notice, and the old leg's release.

use crate::model::vcc::transfer::Transfer;
use crate::procedure::prelude::*;
use crate::procedure::release::NOTIFY_UNANSWERED;
use crate::procedure::remote_update::UpdateRows;
use crate::procedure::setup::INVITE_UNANSWERED;

rules! {
    /// The CCCF sends a re-INVITE or an UPDATE on the PSAP's leg, which reaches the PSAP and is
    /// answered.
    UPDATE_MISSING = "vcc-update-missing", Error, Context,
        "the remote leg is not updated", source::TRANSFER;
    /// The update holds the media address of the new access leg. Where both legs have one
    /// address, the port tells.
    UPDATE_WRONG_MEDIA = "vcc-update-wrong-media", Error, Context,
        "the update lacks the new leg's media address", source::TRANSFER;
    /// The E-CSCF sends the anchor LRF a dialog NOTIFY with the new session description.
    LRF_NOT_UPDATED = "vcc-lrf-not-updated", Error, Context,
        "the anchor LRF is not told of the transfer", source::TRANSFER,
        excused_by(&[InCall(&ANCHOR_LRF_LOST)]);
    /// Until the new leg is answered, the old one is the caller's only line. The UE itself may
    /// drop it at any time.
    OLD_LEG_DROPPED = "vcc-old-leg-dropped-first", Error, Context,
        "the network drops the old leg before the new one is answered", source::TRANSFER;
    /// Once the new leg is answered, the old one is released.
    OLD_LEG_KEPT = "vcc-old-leg-kept", Error, Context,
        "the old leg is not released", source::TRANSFER;
    /// The PSAP's leg lasts through a transfer, unless the caller or the PSAP hangs up.
    PSAP_LEG_LOST = "vcc-psap-leg-lost", Error, Context,
        "the PSAP's leg is released in a transfer", source::TRANSFER;
    /// The anchor LRF is not told that the call has ended while the PSAP's leg is up.
    ANCHOR_LRF_LOST = "vcc-anchor-lrf-lost", Error, Context,
        "the anchor LRF is released in a transfer", source::TRANSFER;
}

pub type TransferMachine<'a> = Machine<'a, Transfer<'a>>;

pub struct HandoverSteps {
    pub update: Step,
    pub lrf: Step,
    /// The step of the answer on the new leg; or, where that has none, the step of its INVITE.
    pub answer: Step,
    pub answer_has_step: bool,
    pub release: Step,
}

pub fn rows<'a>(machine: TransferMachine<'a>, steps: &HandoverSteps) -> TransferMachine<'a> {
    const CALLED_OFF: &str = "the transfer fails or is given up";
    const ANSWER: &str = "an answer on the new leg";
    let is_called_off = |it: &Transfer<'a>| !it.handover.goes_ahead;
    let update = UpdateRows {
        step: steps.update,
        anchor: "CCCF",
        missing: &UPDATE_MISSING,
        wrong_media: &UPDATE_WRONG_MEDIA,
        of: |it: &Transfer<'a>| &it.handover.update,
    };
    update
        .add(machine, |row| row.unless(CALLED_OFF, is_called_off))
        .then(steps.lrf, Sip, ("E-CSCF", "LRF"), |it| it.handover.notice.messages.iter().copied())
        .with_method(&[Method::Notify])
        .on_link_of(|it| it.handover.notice.anchor)
        .within(Timer::PassOn, &LRF_NOT_UPDATED)
        .unless(CALLED_OFF, is_called_off)
        .unless("the update fails", |it| it.handover.update.has_failed())
        .check(&LRF_NOT_UPDATED, wrong_notice)
        .check(&ANCHOR_LRF_LOST, |it| {
            Some(breach(
                [it.handover.lrf_release?, it.start],
                "the LRF to stay with the call",
                "a NOTIFY that ends it",
            ))
        })
        .answer(steps.lrf, steps.lrf, |it| it.handover.notice.right?.response)
        .aside("the answer to the NOTIFY")
        .since(|it| Some(it.handover.notice.right?.request))
        .within(Timer::Answer, &NOTIFY_UNANSWERED)
        .however_late()
        .then(steps.answer, Sip, ("CCCF", "UE or MGCF"), |it| it.handover.answer)
        .with(
            |machine| {
                if steps.answer_has_step { machine.called(ANSWER) } else { machine.aside(ANSWER) }
            },
        )
        .since(|it| it.handover.invite)
        .on_link_of(|it| it.handover.invite)
        .within(Timer::NewLeg, &INVITE_UNANSWERED)
        .however_late()
        .outlasts(&[steps.update], |it| {
            it.handover.update.hops.iter().map(|own| own.request).chain(it.handover.update.due_from)
        })
        .unless(CALLED_OFF, is_called_off)
        .then(steps.release, Sip, ("CCCF or UE", "UE or CCCF"), |it| {
            it.handover.old_releases.iter().copied()
        })
        .unless(CALLED_OFF, is_called_off)
        .check(&OLD_LEG_DROPPED, |it| {
            let cited = [it.handover.early_release?, it.handover.answer.unwrap_or(it.start)];
            Some(breach(cited, "the answer on the new leg first", "the release of the old one"))
        })
        .check(&PSAP_LEG_LOST, |it| {
            Some(breach(
                [it.handover.psap_release?, it.start],
                "the PSAP's leg to last",
                "a BYE that the caller did not cause",
            ))
        })
        .then(steps.release, Sip, ("CCCF or UE", "UE or CCCF"), |it| it.handover.kept_link?.1)
        .aside("the release of each link of the old leg")
        .since(|it| it.handover.answer)
        .on_link_of(|it| Some(it.handover.kept_link?.0))
        .within(Timer::Answer, &OLD_LEG_KEPT)
}

fn wrong_notice<'a>(it: &Transfer<'a>) -> Option<Breach<'a>> {
    let ((notice, is_to_anchor), anchor) =
        it.handover.notice.wrong.zip(it.handover.notice.anchor)?;
    let found = if is_to_anchor {
        "a NOTIFY without it".into()
    } else {
        format!("a NOTIFY to {}", notice.to())
    };
    Some(breach(
        [notice, it.handover.update.request()?],
        format!("the new session description at {}", anchor.to()),
        found,
    ))
}
