//! VCC: calls that a CCCF anchors, and their transfers between the IMS and the CS domain.

pub mod access;
pub mod continuity;
pub mod handover;
pub mod origination;

use super::prelude::*;

pub fn machines<'a>() -> Vec<AnyMachine<'a>> {
    vec![
        origination::from_ims(),
        origination::from_circuit(),
        access::procedure_a(),
        access::procedure_b(),
        access::procedure_c(),
        access::procedure_d(),
        continuity::queries(),
        continuity::requests(),
    ]
}
