//! One named change to a message.
//!
//! Each change says whether it keeps the message legal. A mutant is given out only if the decoder
//! agrees: in PER above all, damage can make another legal message, which the name would not fit.

mod asn1;
mod plan;
mod sip;

use super::random::Random;
use super::{Change, Family, Mutation};
use crate::Codec;
use crate::lpp::LppMessage;
use crate::tcap::TcMessage;

/// What fits into a datagram.
const LONGEST: usize = 65_000;

type Mutant = (Vec<u8>, Mutation);

/// A message that has been taken apart to be changed.
trait Subject {
    /// How many places there are to try a change at.
    fn places(&self) -> usize;

    /// The message with that change at that place, if it can be made there.
    fn change(&self, change: Change, place: usize, random: &mut Random) -> Option<Mutant>;
}

pub(super) fn mutate(family: Family, bytes: &[u8], random: &mut Random) -> Option<Mutant> {
    let subject: Box<dyn Subject> = match family {
        Family::Map => Box::new(asn1::Fields::of(TcMessage::asn1_type(), bytes)?),
        Family::Lpp => Box::new(asn1::Fields::of(LppMessage::asn1_type(), bytes)?),
        Family::Sip => Box::new(sip::Lines::of(bytes)?),
    };
    let (mut changes, mut places) = (Change::ALL, Vec::from_iter(0..subject.places()));
    random.shuffle(&mut changes);
    random.shuffle(&mut places);
    changes.into_iter().find_map(|change| {
        // Each try encodes the whole message, so a change that keeps failing gives way to the next.
        const TRIES: usize = 16;
        let mutants = places.iter().filter_map(|&place| subject.change(change, place, random));
        mutants.take(TRIES).find(|(mutant, mutation)| {
            mutant != bytes
                && mutant.len() <= LONGEST
                && is_legal(family, mutant) == mutation.is_legal
        })
    })
}

pub(super) fn is_legal(family: Family, bytes: &[u8]) -> bool {
    match family {
        Family::Map => asn1::is_legal_map(bytes),
        Family::Lpp => LppMessage::decode(bytes).is_ok(),
        Family::Sip => sip::is_legal(bytes),
    }
}
