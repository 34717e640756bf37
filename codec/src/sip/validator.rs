//! Validating many messages, whose headers repeat from hop to hop and within a dialog.

use super::{Defect, Message, Name};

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

    pub(super) fn knows(&self, grammar: Grammar, value: &[u8]) -> bool {
        let (own_grammar, own_value) = &self.0[slot(grammar, value)];
        !value.is_empty() && *own_grammar == grammar && own_value == value
    }

    pub(super) fn remember(&mut self, grammar: Grammar, value: &[u8]) {
        if value.len() <= LONGEST_VALUE {
            let (own_grammar, own_value) = &mut self.0[slot(grammar, value)];
            *own_grammar = grammar;
            value.clone_into(own_value);
        }
    }
}

/// Values are compared whole, so two that share a slot cost only time.
fn slot(grammar: Grammar, value: &[u8]) -> usize {
    const GOLDEN_RATIO: u64 = 0x9e37_79b9_7f4a_7c15;
    let (words, rest) = value.as_chunks();
    let words =
        words.iter().copied().map(u64::from_le_bytes).chain(rest.iter().copied().map(u64::from));
    let seed = match grammar {
        Grammar::Header(Some(name)) => name as u64 + 1,
        _ => 0,
    };
    let hash =
        words.fold(seed, |hash, word| (hash.rotate_left(26) ^ word).wrapping_mul(GOLDEN_RATIO));
    (hash >> (u64::BITS - SLOT_BITS)) as usize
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
