//! Messages for a fuzzing campaign: ones that a node acts on, and the same with one named change.
//!
//! A random legal value seldom gets past a node's first checks. These have the right application
//! context and operation, valid identities and shapes, and fields that agree with each other. Over
//! a few thousand messages, every optional field is present in some.
//!
//! ```
//! use sostrace_codec::generate::{Family, Generator};
//!
//! let generator = Generator::new(Family::Map, 1);
//! assert!(Family::Map.is_legal(&generator.message(0).bytes));
//!
//! let mutant = generator.mutant(0);
//! let mutation = mutant.mutation.unwrap();
//! println!("{} of {}: {}", mutation.change, mutation.field, mutation.detail);
//! assert_eq!(Family::Map.is_legal(&mutant.bytes), mutation.is_legal);
//! ```

mod lpp;
mod map;
mod mutate;
mod random;
mod route;
mod sip;

use std::fmt;

use crate::identity::Imsi;
use random::Random;

/// The messages that can be generated.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Family {
    /// Whole TCAP messages with a MAP location operation.
    Map,
    /// `LPP-Message`s.
    Lpp,
    /// The SIP messages of emergency calls.
    Sip,
}

/// A generated message.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Sample {
    /// The message, as it is on the wire.
    pub bytes: Vec<u8>,
    /// What it is, or was before its mutation, such as `provideSubscriberLocation`.
    pub kind: &'static str,
    /// What was changed in it.
    pub mutation: Option<Mutation>,
}

/// One change to a message.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Mutation {
    /// Its kind.
    pub change: Change,
    /// The path of the ASN.1 field, or the name of the SIP header or element.
    pub field: String,
    /// What was done, in words.
    pub detail: String,
    /// Whether the result is legal, in the sense of [`Family::is_legal`].
    pub is_legal: bool,
}

/// A kind of [`Mutation`]. It is shown as its name in kebab case.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Change {
    /// A value or a size is the least or the greatest that is allowed.
    Bound,
    /// A value or a size passes its bound by one.
    PastBound,
    /// A member or a header is left out.
    Missing,
    /// A member, an element or a header stands twice.
    Doubled,
    /// A length does not fit what follows it.
    WrongLength,
    /// A tag is wrong; in PER the index of an alternative, and in SIP a token that tells what follows.
    WrongTag,
    /// There is a member, an alternative, a value or a header of a later release.
    UnknownExtension,
}

impl Change {
    const ALL: [Self; 7] = [
        Self::Bound,
        Self::PastBound,
        Self::Missing,
        Self::Doubled,
        Self::WrongLength,
        Self::WrongTag,
        Self::UnknownExtension,
    ];
}

impl fmt::Display for Change {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Bound => "bound",
            Self::PastBound => "past-bound",
            Self::Missing => "missing",
            Self::Doubled => "doubled",
            Self::WrongLength => "wrong-length",
            Self::WrongTag => "wrong-tag",
            Self::UnknownExtension => "unknown-extension",
        })
    }
}

/// An endless, numbered series of messages. One version of this crate gives the same series for
/// the same seed on every machine.
#[derive(Clone, Debug)]
pub struct Generator {
    family: Family,
    seed: u64,
    subscriber: Option<Imsi>,
}

impl Generator {
    /// The series of this family and seed.
    pub fn new(family: Family, seed: u64) -> Self {
        Self { family, seed, subscriber: None }
    }

    /// Names this subscriber, one whom the node under test knows, wherever an IMSI stands.
    #[must_use]
    pub fn subscriber(self, imsi: Imsi) -> Self {
        Self { subscriber: Some(imsi), ..self }
    }

    /// Message number `index`, which is legal.
    pub fn message(&self, index: u64) -> Sample {
        self.make(index, &mut Random::new(self.seed, index, self.subscriber))
    }

    /// Message number `index` with one change.
    pub fn mutant(&self, index: u64) -> Sample {
        let random = &mut Random::new(self.seed, index, self.subscriber);
        let sample = self.make(index, random);
        let (bytes, mutation) = mutate::mutate(self.family, &sample.bytes, random)
            .expect("every generated message has an optional field to leave out");
        Sample { bytes, mutation: Some(mutation), ..sample }
    }

    fn make(&self, index: u64, random: &mut Random) -> Sample {
        let (kind, bytes) = match self.family {
            Family::Map => map::message(random),
            Family::Lpp => lpp::message(self.seed, index, random),
            Family::Sip => sip::message(random),
        };
        Sample { bytes, kind, mutation: None }
    }
}

impl Family {
    /// Whether a decoder must accept the message.
    ///
    /// For MAP and LPP that is a matter of the ASN.1 type and the encoding rules, down to the
    /// dialogue and the MAP parameter; what an octet string holds is not looked at. SIP must have no
    /// [defect](crate::sip::Message::defects), and nor must a PIDF-LO in it.
    pub fn is_legal(self, bytes: &[u8]) -> bool {
        mutate::is_legal(self, bytes)
    }

    /// Makes one change to any legal message. `None` if it is not legal, or has nothing to change.
    pub fn mutate(self, bytes: &[u8], seed: u64) -> Option<(Vec<u8>, Mutation)> {
        let random = &mut Random::new(seed, 0, None);
        self.is_legal(bytes).then(|| mutate::mutate(self, bytes, random))?
    }

    /// A custom mutator for libFuzzer: replaces the first `size` octets of `data`, and gives their
    /// new number, which is at most `max_size`.
    ///
    /// Half of the time, and for most input that is not legal, it gives `None` and leaves the input
    /// to the fuzzer's own mutations. Now and then it starts from a newly generated message.
    ///
    /// ```ignore
    /// libfuzzer_sys::fuzz_mutator!(|data: &mut [u8], size: usize, max_size: usize, seed: u32| {
    ///     Family::Lpp
    ///         .fuzz_mutate(data, size, max_size, seed)
    ///         .unwrap_or_else(|| libfuzzer_sys::fuzzer_mutate(data, size, max_size))
    /// });
    /// ```
    pub fn fuzz_mutate(
        self,
        data: &mut [u8],
        size: usize,
        max_size: usize,
        seed: u32,
    ) -> Option<usize> {
        let seed = u64::from(seed);
        let bytes = match Random::new(seed, 1, None).below(16) {
            0 => Generator::new(self, seed).message(seed).bytes,
            1..8 => self.mutate(data.get(..size)?, seed)?.0,
            _ => return None,
        };
        data.get_mut(..bytes.len()).filter(|_| bytes.len() <= max_size)?.copy_from_slice(&bytes);
        Some(bytes.len())
    }
}
