//! Object identifiers.

use core::fmt;

/// An OBJECT IDENTIFIER, held as the contents octets of its BER encoding.
#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
pub struct ObjectIdentifier<'a>(&'a [u8]);

impl<'a> ObjectIdentifier<'a> {
    /// The identifier with these contents octets. They are checked when it is encoded.
    pub const fn new(contents: &'a [u8]) -> Self {
        Self(contents)
    }

    /// Its contents octets.
    pub const fn as_bytes(&self) -> &'a [u8] {
        self.0
    }

    /// Each arc in turn.
    pub fn arcs(&self) -> impl Iterator<Item = u128> + use<'a> {
        let mut numbers = self.subidentifiers().map(|octets| {
            octets.iter().fold(0, |number: u128, octet| number << 7 | u128::from(octet & 0x7f))
        });
        let first_two = numbers.next().map(|both| {
            let first = (both / 40).min(2);
            [first, both - first * 40]
        });
        first_two.into_iter().flatten().chain(numbers)
    }

    fn subidentifiers(&self) -> impl Iterator<Item = &'a [u8]> + use<'a> {
        self.0.split_inclusive(|octet| octet & 0x80 == 0)
    }

    /// Whether it is complete, and each arc fits 128 bits.
    #[cfg(feature = "map")]
    pub(super) fn is_valid(&self) -> bool {
        let fits = |arc: &[u8]| arc.len() < 19 || (arc.len() == 19 && arc[0] <= 0x83);
        self.0.last().is_some_and(|last| last & 0x80 == 0) && self.subidentifiers().all(fits)
    }
}

/// The arcs with dots between them.
impl fmt::Display for ObjectIdentifier<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.arcs()
            .enumerate()
            .try_for_each(|(index, arc)| write!(f, "{}{arc}", if index == 0 { "" } else { "." }))
    }
}

impl fmt::Debug for ObjectIdentifier<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}
