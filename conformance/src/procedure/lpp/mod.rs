//! EF and EF-PERIODIC: the LPP location transactions of a call, in any carrier.

pub mod early_fix;
pub mod periodic;
pub mod transaction;
pub mod transport;

use super::prelude::*;
use crate::event::{Lpp, LppBody, Side};

pub fn machines<'a>() -> Vec<AnyMachine<'a>> {
    vec![
        early_fix::single_request(),
        early_fix::without_request(),
        periodic::reporting(),
        transaction::any_request(),
        transaction::segments(),
        transport::reliability(),
    ]
}

/// The steps that the target sends.
const PROVISIONS: &[Step] = &[EF_2, EF_3, EF_PERIODIC_2, EF_PERIODIC_3, EF_PERIODIC_4];
const ALL_STEPS: &[Step] =
    &[EF_1, EF_2, EF_3, EF_PERIODIC_1, EF_PERIODIC_2, EF_PERIODIC_3, EF_PERIODIC_4];
const FROM_SERVER: (&str, &str) = ("location server", "target");
const FROM_TARGET: (&str, &str) = ("target", "location server");

/// The step that a message stands in, as far as it tells by itself.
fn step_of(lpp: &Lpp) -> Step {
    match &lpp.body {
        LppBody::Request(request) if request.periodic.is_some() => EF_PERIODIC_1,
        LppBody::Provide(information) if information.more_early.is_some() => EF_2,
        LppBody::Provide(_) => EF_3,
        _ if lpp.sender == Some(Side::Target) => EF_3,
        _ => EF_1,
    }
}
