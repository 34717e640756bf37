//! The ways in which the encoders of JER can write one field wrongly.

use crate::asn1::schema::{Kind, Member};

#[derive(Clone, Copy)]
pub(crate) enum Tamper {
    /// Writes it as this type, whose constraints are looser.
    As(Kind),
    /// Leaves it out, though a PER bitmap may announce it.
    Omit,
    Twice,
    /// Inverts this bit, counted from its start.
    Flip(usize),
    /// Inverts the last bit of its length. For BER only.
    FlipLength,
}

impl Tamper {
    /// `member` as it is to be written, and how many times.
    pub fn apply(tamper: Option<Self>, member: &Member) -> (Member, usize) {
        match tamper {
            Some(Self::As(kind)) => (Member { kind, ..*member }, 1),
            Some(Self::Omit) => (*member, 0),
            Some(Self::Twice) => (*member, 2),
            _ => (*member, 1),
        }
    }
}
