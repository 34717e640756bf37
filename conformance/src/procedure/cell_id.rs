//! CID: the cell identity travels from the MME to the E-CSCF with the emergency registration.

use super::prelude::*;
use crate::event::{Area, Event};
use crate::model::registration::{CellRelay, CellTransfer};

rules! {
    /// The HSS keeps and hands out the cell only for an emergency, which Emergency-Services marks.
    NOT_MARKED = "cid-not-marked", Error, Cited,
        "the request has no emergency indication", source::CELL_ID;
    /// The Notify-Request and the Server-Assignment-Request each need an answer.
    CID_UNANSWERED = "cid-unanswered", Error, Context,
        "the HSS does not answer", source::CELL_ID;
    /// The procedure is for callers at home: the IMSI begins with the MCC and MNC of the cell.
    ROAMING = "cid-roaming", Error, Cited,
        "the cell of a roaming caller is sent to the HSS", source::CELL_ID;
    /// The HSS gives the cell that the MME notified, unless it has asked the MME again since.
    HSS_OTHER_CELL = "cid-hss-other-cell", Error, Context,
        "the HSS does not give the notified cell", source::CELL_ID;
    /// The 200 OK to the P-CSCF has the cell in a network-provided P-Access-Network-Info, unless
    /// the S-CSCF itself adds it to the INVITE.
    REGISTER_OTHER_CELL = "cid-register-other-cell", Error, Context,
        "the S-CSCF does not pass the cell on", source::CELL_ID;
    /// The INVITE to the E-CSCF has the cell in a network-provided P-Access-Network-Info.
    INVITE_OTHER_CELL = "cid-invite-other-cell", Error, Context,
        "the E-CSCF is not given the cell", source::CELL_ID;
    /// An emergency REGISTER that gets no final response keeps the caller from a callback, and
    /// delays the call.
    REGISTER_UNANSWERED = "register-unanswered", Warning, Context,
        "the emergency REGISTER is not answered", "RFC 3261, section 17.1.2.2";
}

pub fn machines<'a>() -> Vec<AnyMachine<'a>> {
    vec![cell_identity(), registration()]
}

fn cell_identity<'a>() -> AnyMachine<'a> {
    machine(Procedure::Cid, "the call", |call| &call.cell)
        .then(CID_2, S6a, (Mme, Hss), |it| [it.notice.request])
        .check(&NOT_MARKED, |it| unmarked(it.notice.request, it.is_notice_marked))
        .check(&ROAMING, roaming)
        .answer(CID_3, CID_2, |it| it.notice.reply)
        .within(Timer::Answer, &CID_UNANSWERED)
        .then(CID_4, Sip, (Ue, PCscf), |it| it.registration.from_ue.map(|own| own.request))
        .then(CID_5, Sip, (PCscf, SCscf), |it| it.registration.to_registrar.map(|own| own.request))
        .then(CID_6, Cx, (SCscf, Hss), |it| it.assignment.map(|(own, _)| own.request))
        .sent_to(|it| Some(it.notice.request.to()))
        .check(&NOT_MARKED, |it| {
            it.assignment.and_then(|(own, is_marked)| unmarked(own.request, is_marked))
        })
        .answer(CID_7, CID_6, |it| it.assignment?.0.reply)
        .within(Timer::Answer, &CID_UNANSWERED)
        .check(&HSS_OTHER_CELL, |it| other_cell(it.from_hss))
        .maybe(CID_7, S6a, (Hss, Mme), |it| it.cell_query)
        .aside("Insert-Subscriber-Data-Request")
        .answer(CID_8, CID_5, |it| it.registration.to_registrar?.response)
        .check(&REGISTER_OTHER_CELL, |it| other_cell(it.from_registrar))
        .answer(CID_9, CID_4, |it| it.registration.from_ue?.response)
        .then(CID_10, Sip, ("UE", "P-CSCF"), |it| it.invite)
        .then(CID_11, Sip, ("P-CSCF or S-CSCF", ECscf), |it| it.invite_to_ecscf)
        .check(&INVITE_OTHER_CELL, |it| other_cell(it.to_ecscf))
        .end()
}

fn registration<'a>() -> AnyMachine<'a> {
    machine(None, "the emergency registration", |call| {
        Some(&call.registration)
            .filter(|it| it.nearest_ue().is_some_and(|own| own.response.is_none()))
    })
    .at_any(&[CID_9, VCC_IMS_2, CS_2], |it| match (it.carries_cell, it.is_anchored) {
        (true, _) => Some(CID_9),
        (false, true) => Some(VCC_IMS_2),
        (false, false) => Some(CS_2),
    })
    .called("a final response to the REGISTER")
    .since(|it| Some(it.nearest_ue()?.request))
    .on_link_of(|it| Some(it.nearest_ue()?.request))
    .within(Timer::Answer, &REGISTER_UNANSWERED)
    .owed_by(|it| {
        it.to_registrar.filter(|own| own.response.is_none()).map(|own| own.request.destination())
    })
    .end()
}

fn unmarked(request: &Event, is_marked: bool) -> Option<Breach<'_>> {
    (!is_marked).then(|| breach([request], "Emergency-Services", "none"))
}

fn roaming<'a>(it: &CellTransfer<'a>) -> Option<Breach<'a>> {
    let found = format!("IMSI {}", it.roamer()?);
    Some(breach([it.notice.request], format!("a subscriber of network {}", it.cell.plmn()), found))
}

fn other_cell(relay: Option<CellRelay<'_>>) -> Option<Breach<'_>> {
    let CellRelay { message, sent, given: (cell, source) } =
        relay.filter(|own| !own.is_faithful())?;
    Some(breach(
        [message, source],
        Area::Ecgi(cell),
        sent.map_or("no cell".into(), |area| area.to_string()),
    ))
}
