//! 5G-HO: the caller leaves the AMF, and the GMLC follows.

use super::induced;
use crate::event::{Event, Member, ReportEvent, Sbi};
use crate::procedure::prelude::*;

rules! {
    /// A Diameter node is reached by its name and its realm, so a 200 or a notification has both or
    /// neither. A 409 need not name the MME.
    MME_INCOMPLETE = "amf-handover-mme-incomplete", Error, Cited,
        "the target MME is named without its name or its realm", "TS 29.518, clause 6.4.6.2.4";
    /// A notification of a handover has `servingNode`, the MME's name and realm, or `utranSrvccInd`.
    NO_TARGET = "amf-handover-no-target", Warning, Cited,
        "the AMF reports a handover and does not say where to", "TS 23.273, clause 6.10.3";
    /// Once the GMLC has been told of a handover, and the profile's transport margin has passed, it
    /// asks the target.
    OLD_AMF = "amf-handover-old-node-asked", Warning, Context,
        "the GMLC asks the AMF that the caller has left", "TS 23.273, clause 6.10.3";
}

pub fn machines<'a>() -> Vec<AnyMachine<'a>> {
    let is_handover = |event| event == ReportEvent::Handover;
    vec![
        machine(Procedure::FiveGHo, "each handover", |call| &call.five_g.handovers)
            .radio(FIVE_G_HO_1)
            .then(FIVE_G_HO_2, Nl2, ("AMF", "GMLC"), |it| it.signs.iter().map(|own| own.0))
            .check(&MME_INCOMPLETE, |it| it.signs.iter().copied().filter_map(half_named))
            .maybe(FIVE_G_HO_3, Nl2, ("GMLC", "AMF or MME"), |it| it.next)
            .check(&OLD_AMF, |it| {
                let found = "a request to the old AMF";
                it.misdirected
                    .iter()
                    .map(move |own| breach([*own, it.start()], "a request to the target", found))
            })
            .end(),
        induced::notifications(
            Procedure::FiveGHo,
            "each notification of a handover",
            FIVE_G_HO_2,
            is_handover,
        )
        .check(&NO_TARGET, |it| {
            (!it.call.asked.names_target())
                .then(|| breach([it.call.request], "the target node", "none"))
        })
        .end(),
    ]
}

fn half_named<'a>((event, said): (&'a Event, &Sbi)) -> Option<Breach<'a>> {
    let found = match (said.has(Member::MmeName), said.has(Member::MmeRealm)) {
        _ if event.answer().is_some_and(|own| own.error.is_some()) => return None,
        (true, false) => "the name alone",
        (false, true) => "the realm alone",
        _ => return None,
    };
    let of_answer = event.answer().map(|_| "TS 29.518, clause 6.4.6.2.3");
    Some(breach([event], "targetMmeName and targetMmeRealm", found).resting_on(of_answer))
}
