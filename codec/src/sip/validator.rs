//! Validating many messages, whose headers repeat from hop to hop and within a dialog.

use super::{Defect, Message, Name};

const SLOT_BITS: u32 = 10;
/// A longer value is checked each time, which bounds the memory.
const LONGEST_VALUE: usize = 256;

/// Finds what [`Message::defects`] finds, and sooner, by remembering valid header values.
#[derive(Clone, Debug)]
pub struct Validator(Vec<(Option<Name>, Vec<u8>)>);

impl Default for Validator {
    fn default() -> Self {
        Self(vec![(None, Vec::new()); 1 << SLOT_BITS])
    }
}

impl Validator {
    /// Every defect of `message`, in order.
    pub fn defects<'a>(&mut self, message: &Message<'a>) -> Vec<Defect<'a>> {
        message.audit(Some(self))
    }

    pub(super) fn knows(&self, name: Option<Name>, value: &[u8]) -> bool {
        let (own_name, own_value) = &self.0[slot(name, value)];
        !value.is_empty() && *own_name == name && own_value == value
    }

    pub(super) fn remember(&mut self, name: Option<Name>, value: &[u8]) {
        if value.len() <= LONGEST_VALUE {
            let (own_name, own_value) = &mut self.0[slot(name, value)];
            *own_name = name;
            value.clone_into(own_value);
        }
    }
}

/// Values are compared whole, so two that share a slot cost only time.
fn slot(name: Option<Name>, value: &[u8]) -> usize {
    const GOLDEN_RATIO: u64 = 0x9e37_79b9_7f4a_7c15;
    let (words, rest) = value.as_chunks();
    let words =
        words.iter().copied().map(u64::from_le_bytes).chain(rest.iter().copied().map(u64::from));
    let seed = name.map_or(0, |name| name as u64 + 1);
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
    }
}
