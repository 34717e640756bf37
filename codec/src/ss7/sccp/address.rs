use crate::carrier::{Bcd, Error, Reader, Writer};
use crate::ss7::Variant;

const INDICATOR: &str = "SCCP address indicator";
const POINT_CODE: &str = "SCCP point code";
const SUBSYSTEM: &str = "SCCP subsystem number";
const TITLE: &str = "SCCP global title";

/// A called or calling party address (Q.713 clause 3.4).
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Address<'a> {
    /// Whether routing goes by the subsystem number, not by the global title.
    pub route_on_subsystem: bool,
    /// The signalling point code.
    pub point_code: Option<u32>,
    /// The subsystem number.
    pub subsystem: Option<u8>,
    /// The global title.
    pub global_title: Option<GlobalTitle<'a>>,
}

/// A global title. Which fields it has decides its format on the wire.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct GlobalTitle<'a> {
    /// The translation type.
    pub translation_type: Option<u8>,
    /// The numbering plan: 1 is E.164, 6 E.212, 7 E.214.
    pub numbering_plan: Option<u8>,
    /// The nature of the address: 4 is international.
    pub nature_of_address: Option<u8>,
    /// The address signals.
    pub digits: Bcd<'a>,
}

/// Which of translation type, numbering plan and nature of address each title indicator has, from 1.
const fn formats(ansi: bool) -> &'static [[bool; 3]] {
    if ansi {
        &[[true, true, false], [true, false, false]]
    } else {
        &[[false, false, true], [true, false, false], [true, true, false], [true, true, true]]
    }
}

impl<'a> Address<'a> {
    /// A subsystem that is reached by an international E.164 number.
    pub const fn global(digits: Bcd<'a>, subsystem: u8) -> Self {
        let global_title = Some(GlobalTitle {
            translation_type: Some(0),
            numbering_plan: Some(1),
            nature_of_address: Some(4),
            digits,
        });
        Self {
            route_on_subsystem: false,
            point_code: None,
            subsystem: Some(subsystem),
            global_title,
        }
    }

    /// A subsystem at the point code of the routing label.
    pub const fn local(subsystem: u8) -> Self {
        let subsystem = Some(subsystem);
        Self { route_on_subsystem: true, point_code: None, subsystem, global_title: None }
    }

    /// Reads an address. In an ANSI network, one without the national flag has ITU's form.
    pub fn decode(bytes: &'a [u8], variant: Variant) -> Result<Self, Error> {
        let mut reader = Reader::new(bytes);
        let indicator = reader.u8(INDICATOR)?;
        let mut address = Self { route_on_subsystem: indicator & 0x40 != 0, ..Self::default() };
        let (first, second) = (indicator & 1 != 0, indicator & 2 != 0);
        let ansi = variant == Variant::Ansi && indicator & 0x80 != 0;
        if ansi {
            address.subsystem = first.then(|| reader.u8(SUBSYSTEM)).transpose()?;
            address.point_code = second.then(|| reader.le(3, POINT_CODE)).transpose()?;
        } else {
            let mask = if variant == Variant::Japan { 0xffff } else { 0x3fff };
            let point_code = first.then(|| reader.le(2, POINT_CODE)).transpose()?;
            address.point_code = point_code.map(|code| code & mask);
            address.subsystem = second.then(|| reader.u8(SUBSYSTEM)).transpose()?;
        }
        if let Some(index) = (indicator >> 2 & 15).checked_sub(1) {
            let unknown = Error::invalid(INDICATOR, 0, "a known global title format", index + 1);
            let format = formats(ansi).get(usize::from(index)).ok_or(unknown)?;
            address.global_title = Some(GlobalTitle::read(reader, *format)?);
        }
        Ok(address)
    }

    /// Writes the address, without its length.
    pub fn encode(&self, variant: Variant, buffer: &mut [u8]) -> Result<usize, Error> {
        let mut writer = Writer::new(buffer);
        let ansi = variant == Variant::Ansi;
        let title = self.global_title.map_or(Ok(0), |title| title.indicator(ansi))?;
        let (code, subsystem) = (u8::from(self.point_code.is_some()), self.subsystem.is_some());
        let present = if ansi {
            0x80 | code << 1 | u8::from(subsystem)
        } else {
            u8::from(subsystem) << 1 | code
        };
        writer.u8(u8::from(self.route_on_subsystem) << 6 | title << 2 | present, INDICATOR)?;
        if ansi {
            writer.put(self.subsystem.as_slice(), SUBSYSTEM)?;
        }
        if let Some(code) = self.point_code {
            let code = writer.fit(code, variant.point_code_bits(), POINT_CODE)?;
            writer.le(code, variant.point_code_octets(), POINT_CODE)?;
        }
        if !ansi {
            writer.put(self.subsystem.as_slice(), SUBSYSTEM)?;
        }
        if let Some(title) = &self.global_title {
            title.write(&mut writer)?;
        }
        Ok(writer.length())
    }
}

impl<'a> GlobalTitle<'a> {
    fn read(mut reader: Reader<'a>, format: [bool; 3]) -> Result<Self, Error> {
        let mut next = |present: bool| present.then(|| reader.u8(TITLE)).transpose();
        let (translation_type, plan, nature) =
            (next(format[0])?, next(format[1])?, next(format[2])?);
        let odd = match (plan, nature) {
            (Some(plan), _) => plan & 15 == 1,
            (None, nature) => nature.is_some_and(|nature| nature >= 0x80),
        };
        Ok(Self {
            translation_type,
            numbering_plan: plan.map(|plan| plan >> 4),
            nature_of_address: nature.map(|nature| nature & 0x7f),
            digits: Bcd::with_parity(reader.rest(), odd),
        })
    }

    fn indicator(&self, ansi: bool) -> Result<u8, Error> {
        let fields = [self.translation_type, self.numbering_plan, self.nature_of_address];
        let present = fields.map(|field| field.is_some());
        let index = formats(ansi).iter().position(|&format| format == present);
        let count = fields.iter().flatten().count() as u64;
        let unknown =
            Error::invalid(TITLE, 0, "the fields of one of this variant's formats", count);
        index.map(|index| index as u8 + 1).ok_or(unknown)
    }

    fn write(&self, writer: &mut Writer) -> Result<(), Error> {
        let odd = self.digits.is_odd();
        writer.put(self.translation_type.as_slice(), TITLE)?;
        if let Some(plan) = self.numbering_plan {
            writer.u8(writer.fit(plan, 4, TITLE)? << 4 | if odd { 1 } else { 2 }, TITLE)?;
        }
        if let Some(nature) = self.nature_of_address {
            let flag = u8::from(odd && self.numbering_plan.is_none()) << 7;
            writer.u8(flag | writer.fit(nature, 7, TITLE)?, TITLE)?;
        }
        self.digits.write(writer, None, 0, TITLE)
    }
}
