use super::{Message, MessageType, OPTIONAL};
use crate::carrier::{Bcd, Error, Writer};

const CALLING_PARTY_NUMBER: u8 = 0x0a;
const GENERIC_NUMBER: u8 = 0xc0;
const GENERIC_DIGITS: u8 = 0xc1;

/// A called, calling or generic number.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Number<'a> {
    /// The nature of the address: 3 is national, 4 international.
    pub nature: u8,
    /// The octet with the numbering plan and, of a calling number, presentation and screening.
    pub indicators: u8,
    /// The address signals, without an end-of-pulsing signal.
    pub digits: Bcd<'a>,
}

impl<'a> Number<'a> {
    /// A number of the E.164 plan.
    pub const fn new(nature: u8, digits: Bcd<'a>) -> Self {
        Self { nature, indicators: 0x10, digits }
    }

    /// An international number.
    pub const fn international(digits: Bcd<'a>) -> Self {
        Self::new(4, digits)
    }

    /// Reads a parameter's value, unless it is too short to be a number.
    pub fn decode(value: &'a [u8]) -> Option<Self> {
        let &[first, indicators, ref digits @ ..] = value else { return None };
        let digits = Bcd::with_parity(digits, first >= 0x80).without_fillers();
        Some(Self { nature: first & 0x7f, indicators, digits })
    }

    fn write(&self, writer: &mut Writer, before: &[u8], field: &'static str) -> Result<(), Error> {
        writer.prefixed(1, field, |writer| {
            writer.put(before, field)?;
            let first = u8::from(self.digits.is_odd()) << 7 | writer.fit(self.nature, 7, field)?;
            writer.put(&[first, self.indicators], field)?;
            self.digits.write(writer, None, 0, field)
        })
    }
}

/// What an IAM says of the parties.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct InitialAddress<'a> {
    /// The circuit identification code.
    pub circuit: u16,
    /// The calling party's category: 10 is an ordinary subscriber, 224 ANSI's emergency call.
    pub category: u8,
    /// The called party number.
    pub called: Number<'a>,
    /// The calling party number.
    pub calling: Option<Number<'a>>,
    /// The first generic number, behind its number qualifier.
    pub generic: Option<(u8, Number<'a>)>,
    /// The first generic digits in BCD, behind their type. North America puts an ESRD here.
    pub generic_digits: Option<(u8, Bcd<'a>)>,
}

impl<'a> InitialAddress<'a> {
    /// An ordinary subscriber's speech call.
    pub const fn new(circuit: u16, called: Number<'a>) -> Self {
        Self { circuit, category: 10, called, calling: None, generic: None, generic_digits: None }
    }

    /// Reads `message`, if it is an IAM with a called party number.
    pub fn of(message: &Message<'a>) -> Option<Self> {
        if message.kind != MessageType::IAM {
            return None;
        }
        let find =
            |wanted| message.optional().find(|&(code, _)| code == wanted).map(|found| found.1);
        let generic = find(GENERIC_NUMBER).and_then(<[u8]>::split_first);
        let digits = find(GENERIC_DIGITS).and_then(<[u8]>::split_first);
        Some(Self {
            circuit: message.circuit,
            category: *message.fixed.get(3)?,
            called: Number::decode(message.variable().last()?)?,
            calling: find(CALLING_PARTY_NUMBER).and_then(Number::decode),
            generic: generic
                .and_then(|(&qualifier, rest)| Some((qualifier, Number::decode(rest)?))),
            generic_digits: digits
                .filter(|&(&head, _)| head >> 5 <= 1)
                .map(|(&head, rest)| (head & 0x1f, Bcd::with_parity(rest, head >> 5 == 1))),
        })
    }

    /// Writes an IAM in ITU's form.
    pub fn encode(&self, buffer: &mut [u8]) -> Result<usize, Error> {
        const CALLED: &str = "ISUP called party number";
        let mut writer = Writer::new(buffer);
        // No satellite, ISUP all the way from an ISDN access, speech.
        let fixed = [0x00, 0x20, 0x01, self.category, 0x00];
        let head = Message::new(self.circuit, MessageType::IAM, &fixed, &[]);
        let mut pointers = head.write_head(&mut writer)?;
        pointers.point(&mut writer, CALLED)?;
        self.called.write(&mut writer, &[], CALLED)?;
        if self.calling.is_some() || self.generic.is_some() || self.generic_digits.is_some() {
            pointers.point(&mut writer, OPTIONAL)?;
            self.write_optional(&mut writer)?;
        }
        Ok(writer.length())
    }

    fn write_optional(&self, writer: &mut Writer) -> Result<(), Error> {
        const DIGITS: &str = "ISUP generic digits";
        if let Some(number) = &self.calling {
            writer.u8(CALLING_PARTY_NUMBER, OPTIONAL)?;
            number.write(writer, &[], "ISUP calling party number")?;
        }
        if let Some((qualifier, number)) = &self.generic {
            writer.u8(GENERIC_NUMBER, OPTIONAL)?;
            number.write(writer, &[*qualifier], "ISUP generic number")?;
        }
        if let Some((kind, digits)) = self.generic_digits {
            writer.u8(GENERIC_DIGITS, OPTIONAL)?;
            writer.prefixed(1, DIGITS, |writer| {
                writer.u8(u8::from(digits.is_odd()) << 5 | writer.fit(kind, 5, DIGITS)?, DIGITS)?;
                digits.write(writer, None, 0, DIGITS)
            })?;
        }
        writer.u8(0, OPTIONAL)
    }
}
