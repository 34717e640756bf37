use std::net::IpAddr;

use super::{AvpCode, Format};
use crate::carrier::{Bcd, Error, Reader, Writer};

const VENDOR_SPECIFIC: u8 = 0x80;
const MANDATORY: u8 = 0x40;
const LENGTH: &str = "AVP length";
/// How deep groups are checked. The dictionary's own go three deep.
const CHECKED_DEPTH: usize = 16;

/// An attribute-value pair.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Avp<'a> {
    code: AvpCode,
    flags: u8,
    data: Reader<'a>,
}

impl<'a> Avp<'a> {
    /// Its code and vendor.
    pub const fn code(&self) -> AvpCode {
        self.code
    }

    /// Its flags octet.
    pub const fn flags(&self) -> u8 {
        self.flags
    }

    /// Its data, without padding.
    pub const fn data(&self) -> &'a [u8] {
        self.data.rest()
    }

    /// Its value as an Unsigned32 or Enumerated, if it has that size.
    pub fn as_u32(&self) -> Option<u32> {
        self.data().try_into().ok().map(u32::from_be_bytes)
    }

    /// Its value as text, if it is UTF-8.
    pub fn as_text(&self) -> Option<&'a str> {
        std::str::from_utf8(self.data()).ok()
    }

    /// Its value as TBCD digits, the form of an MSISDN or a node's number.
    pub fn as_digits(&self) -> Bcd<'a> {
        Bcd::from_tbcd(self.data())
    }

    /// Its value as an Address, if it is an IP address.
    pub fn as_address(&self) -> Option<IpAddr> {
        match self.data() {
            [0, 1, rest @ ..] => <[u8; 4]>::try_from(rest).ok().map(IpAddr::from),
            [0, 2, rest @ ..] => <[u8; 16]>::try_from(rest).ok().map(IpAddr::from),
            _ => None,
        }
    }

    /// Its value as a group.
    pub const fn as_group(&self) -> Avps<'a> {
        Avps(self.data)
    }
}

/// The AVPs of a message or group. Iteration ends at one whose length is wrong.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Avps<'a>(pub(super) Reader<'a>);

impl<'a> Avps<'a> {
    /// The first AVP with this code.
    pub fn get(&self, code: AvpCode) -> Option<Avp<'a>> {
        self.clone().find(|avp| avp.code == code)
    }

    /// The AVP at the end of a path through groups.
    pub fn at(&self, path: &[AvpCode]) -> Option<Avp<'a>> {
        let (&first, rest) = path.split_first()?;
        rest.iter().try_fold(self.get(first)?, |group, &code| group.as_group().get(code))
    }

    /// Checks that the AVPs, and those of the known groups among them, fill their space exactly.
    pub fn check(&self) -> Result<(), Error> {
        check(self.0, CHECKED_DEPTH)
    }
}

fn check(mut reader: Reader, depth: usize) -> Result<(), Error> {
    while !reader.is_empty() {
        let avp = read(&mut reader)?;
        if depth > 0 && avp.code.format() == Some(Format::Grouped) {
            check(avp.data, depth - 1)?;
        }
    }
    Ok(())
}

#[inline]
fn read<'a>(reader: &mut Reader<'a>) -> Result<Avp<'a>, Error> {
    let start = reader.offset();
    let code = reader.be(4, "AVP code")?;
    let flags = reader.u8("AVP flags")?;
    let length = reader.be(3, LENGTH)?;
    let vendor = if flags & VENDOR_SPECIFIC == 0 { 0 } else { reader.be(4, "AVP vendor")? };
    let size = (length as usize).checked_sub(reader.offset() - start);
    let size = size.ok_or(Error::invalid(LENGTH, start + 5, "at least the header's", length))?;
    let code = AvpCode::new(code, vendor);
    let data = reader.part(size, "AVP data").map_err(|error| match code.name() {
        Some(name) => Error::new(name, error.offset(), error.kind()),
        None => error,
    })?;
    reader.skip_padding(size);
    Ok(Avp { code, flags, data })
}

impl<'a> Iterator for Avps<'a> {
    type Item = Avp<'a>;

    fn next(&mut self) -> Option<Avp<'a>> {
        let mut rest = self.0;
        let avp = read(&mut rest).ok()?;
        self.0 = rest;
        Some(avp)
    }
}

/// Adds AVPs to a message or group. New ones have the M flag, unless their standard forbids it.
#[derive(Debug)]
pub struct AvpWriter<'a>(pub(super) Writer<'a>);

impl AvpWriter<'_> {
    /// Adds an OctetString.
    pub fn octets(&mut self, code: AvpCode, value: &[u8]) -> Result<(), Error> {
        self.group(code, |avp| avp.0.put(value, field(code)))
    }

    /// Adds a UTF8String or DiameterIdentity.
    pub fn text(&mut self, code: AvpCode, value: &str) -> Result<(), Error> {
        self.octets(code, value.as_bytes())
    }

    /// Adds an Unsigned32 or Enumerated.
    pub fn u32(&mut self, code: AvpCode, value: u32) -> Result<(), Error> {
        self.octets(code, &value.to_be_bytes())
    }

    /// Adds digits as a TBCD string.
    pub fn digits(&mut self, code: AvpCode, value: Bcd) -> Result<(), Error> {
        self.group(code, |avp| value.write_tbcd(&mut avp.0, field(code)))
    }

    /// Adds an Address.
    pub fn address(&mut self, code: AvpCode, value: IpAddr) -> Result<(), Error> {
        self.group(code, |AvpWriter(writer)| {
            writer.be(if value.is_ipv4() { 1 } else { 2 }, 2, field(code))?;
            writer.ip(value, field(code))
        })
    }

    /// Adds a group with the AVPs that `members` adds.
    pub fn group(
        &mut self,
        code: AvpCode,
        members: impl FnOnce(&mut Self) -> Result<(), Error>,
    ) -> Result<(), Error> {
        let vendor = if code.vendor == 0 { 0 } else { VENDOR_SPECIFIC };
        let mandatory = if code.forbids_mandatory_flag() { 0 } else { MANDATORY };
        self.add(code, vendor | mandatory, members)
    }

    /// Adds an AVP of another message as it is.
    pub fn avp(&mut self, avp: &Avp) -> Result<(), Error> {
        self.add(avp.code, avp.flags, |copy| copy.0.put(avp.data(), field(avp.code)))
    }

    fn add(
        &mut self,
        code: AvpCode,
        flags: u8,
        data: impl FnOnce(&mut Self) -> Result<(), Error>,
    ) -> Result<(), Error> {
        let (start, name) = (self.0.length(), field(code));
        self.0.be(code.code, 4, name)?;
        self.0.u8(flags, name)?;
        let length = self.0.reserve(3, name)?;
        if flags & VENDOR_SPECIFIC != 0 {
            self.0.be(code.vendor, 4, name)?;
        }
        data(self)?;
        self.0.patch_be(length, self.0.length() - start)?;
        self.0.pad()
    }
}

fn field(code: AvpCode) -> &'static str {
    code.name().unwrap_or("AVP")
}
