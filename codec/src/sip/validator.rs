//! Validating many messages, whose headers repeat from hop to hop and within a dialog.

use super::{Defect, Message, Name, scan};

const SLOT_BITS: u32 = 12;
/// A longer value is checked each time, which bounds the memory.
const LONGEST_VALUE: usize = 256;

/// The grammar that a text has been held against.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Grammar {
    StartLine,
    /// None for an extension header.
    Header(Option<Name>),
}

/// Finds what [`Message::defects`] finds, and sooner, by remembering valid start lines and header
/// values.
#[derive(Clone, Debug)]
pub struct Validator(Vec<(Grammar, Vec<u8>)>);

impl Default for Validator {
    fn default() -> Self {
        Self(vec![(Grammar::StartLine, Vec::new()); 1 << SLOT_BITS])
    }
}

impl Validator {
    /// Every defect of `message`, in order.
    pub fn defects<'a>(&mut self, message: &Message<'a>) -> Vec<Defect<'a>> {
        message.audit(Some(self))
    }

    #[inline]
    pub(super) fn knows(&self, key: &Key<'_>) -> bool {
        let (grammar, text) = &self.0[key.slot];
        !key.head.is_empty()
            && *grammar == key.grammar
            && text.split_at_checked(key.head.len()).is_some_and(|(head, tail)| {
                scan::is_same(head, key.head) && scan::is_same(tail, key.tail)
            })
    }

    pub(super) fn remember(&mut self, key: &Key<'_>) {
        if key.head.len() + key.tail.len() <= LONGEST_VALUE {
            let (grammar, text) = &mut self.0[key.slot];
            *grammar = key.grammar;
            key.head.clone_into(text);
            text.extend_from_slice(key.tail);
        }
    }
}

/// A text that is valid if and only if the one that it was made from is.
pub(super) struct Key<'a> {
    grammar: Grammar,
    head: &'a [u8],
    tail: &'a [u8],
    /// Texts are compared whole, so two that share a slot cost only time.
    slot: usize,
}

impl<'a> Key<'a> {
    #[inline]
    pub fn new(grammar: Grammar, text: &'a [u8]) -> Self {
        let (seed, parts) = match grammar {
            Grammar::Header(Some(Name::Via)) => (1, around_branch(text)),
            Grammar::Header(Some(name)) => (name as u64 + 2, None),
            _ => (0, None),
        };
        let (head, tail) = parts.unwrap_or((text, &[]));
        let slot = (hash(hash(seed, head), tail) >> (u64::BITS - SLOT_BITS)) as usize;
        Self { grammar, head, tail, slot }
    }
}

/// A Via without all but the first character of its branch. A node's Vias differ in nothing else,
/// and one token is as valid as another.
fn around_branch(via: &[u8]) -> Option<(&[u8], &[u8])> {
    const BRANCH: &[u8] = b";branch=";
    let mut start = scan::find_near([b';'], via)?;
    while !via[start..].starts_with(BRANCH) {
        start += 1 + scan::find_near([b';'], &via[start + 1..])?;
    }
    start += BRANCH.len();
    let length = scan::TOKEN.run(&via[start..]);
    (length > 0).then(|| (&via[..=start], &via[start + length..]))
}

#[inline]
fn hash(seed: u64, text: &[u8]) -> u64 {
    const GOLDEN_RATIO: u64 = 0x9e37_79b9_7f4a_7c15;
    let mix = |hash: u64, word: u64| (hash.rotate_left(26) ^ word).wrapping_mul(GOLDEN_RATIO);
    let last = match text.last_chunk() {
        Some(word) => u64::from_le_bytes(*word),
        None => text.iter().fold(0, |word, byte| word << 8 | u64::from(*byte)),
    };
    mix(text.as_chunks().0.iter().copied().map(u64::from_le_bytes).fold(seed, mix), last)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn what_it_remembers_hides_no_defect() {
        let message = |headers: &str| {
            format!(
                "BYE sip:a@b SIP/2.0\r\nVia: SIP/2.0/UDP h;branch=z9hG4bK1\r\nFrom: <sip:c@d>;tag=1\r\nTo: <sip:a@b>\r\nCall-ID: x\r\nCSeq: 1 BYE\r\n{headers}\r\n"
            )
        };
        let mut validator = Validator::default();
        // A value that is valid under another name, one that may not be repeated, and a bad one.
        let cases = [
            ("Subject: x y\r\n", 0),
            ("Expires: x y\r\n", 1),
            ("Call-ID: x\r\n", 1),
            ("Expires:\r\n", 1),
            // Vias that differ from a valid one only in or after the branch.
            ("Via: SIP/2.0/UDP h;branch=z9hG4bK2;rport\r\n", 0),
            ("Via: SIP/2.0/UDP h;branch=;rport\r\n", 1),
            ("Via: SIP/2.0/UDP h;branch=z9h@4bK2;rport\r\n", 1),
            ("Via: SIP/2.0/UDP h;branch=z9hG4bK2;rport;\r\n", 1),
        ];
        for (headers, count) in cases.into_iter().chain(cases) {
            let text = message(headers);
            let message = Message::parse(text.as_bytes()).unwrap();
            assert_eq!(validator.defects(&message), message.defects());
            assert_eq!(message.defects().len(), count, "{headers}");
        }
        // A start line that is known does not vouch for the CSeq, and a header's text not for it.
        for text in [
            message("X-Line: BYE sip:a@ SIP/2.0\r\n").replace("1 BYE", "1 ACK"),
            message("").replace("BYE sip:a@b", "BYE sip:a@"),
        ] {
            let message = Message::parse(text.as_bytes()).unwrap();
            assert_eq!(validator.defects(&message), message.defects());
            assert_eq!(message.defects().len(), 1, "{text}");
        }
    }
}
