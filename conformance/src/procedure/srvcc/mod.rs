//! SRVCC: an emergency call moves to the CS domain through the EATF.

pub mod session;
pub mod sv;

use super::prelude::*;
use crate::model::srvcc::Transfer;

type TransferMachine<'a> = Machine<'a, Transfer<'a>>;

pub fn machines<'a>() -> Vec<AnyMachine<'a>> {
    vec![anchoring(), sv::handover(), session::transfer()]
}

fn transfers<'a>(subject: &'static str) -> TransferMachine<'a> {
    machine(Procedure::Srvcc, subject, |call| &call.srvcc.transfers)
}

fn anchoring<'a>() -> AnyMachine<'a> {
    machine(Procedure::Srvcc, "a call that is transferred", |call| {
        Some(&call.srvcc).filter(|it| !it.transfers.is_empty())
    })
    .then(SRVCC_1, Sip, ("E-CSCF", Eatf), |it| Some(it.eatf.as_ref()?.anchor.incoming.request()))
    .then(SRVCC_2, Sip, (Eatf, "E-CSCF"), |it| Some(it.eatf.as_ref()?.anchor.outgoing.request()))
    .end()
}
