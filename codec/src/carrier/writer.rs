use std::net::IpAddr;

use super::{Error, ErrorKind};

/// A bounded cursor over the caller's buffer.
#[derive(Debug)]
pub(crate) struct Writer<'a> {
    buffer: &'a mut [u8],
    length: usize,
}

impl<'a> Writer<'a> {
    pub(crate) const fn new(buffer: &'a mut [u8]) -> Self {
        Self { buffer, length: 0 }
    }

    /// The octets written so far.
    pub(crate) const fn length(&self) -> usize {
        self.length
    }

    pub(crate) fn put(&mut self, bytes: &[u8], field: &'static str) -> Result<(), Error> {
        let full = Error::new(field, self.length, ErrorKind::BufferFull);
        let end = self.length + bytes.len();
        self.buffer.get_mut(self.length..end).ok_or(full)?.copy_from_slice(bytes);
        self.length = end;
        Ok(())
    }

    pub(crate) fn u8(&mut self, value: u8, field: &'static str) -> Result<(), Error> {
        self.put(&[value], field)
    }

    pub(crate) fn ip(&mut self, address: IpAddr, field: &'static str) -> Result<(), Error> {
        match address {
            IpAddr::V4(address) => self.put(&address.octets(), field),
            IpAddr::V6(address) => self.put(&address.octets(), field),
        }
    }

    /// `value`, if it fits in a field of `bits` bits that starts here.
    pub(crate) fn fit<T: Into<u64> + Copy>(
        &self,
        value: T,
        bits: usize,
        field: &'static str,
    ) -> Result<T, Error> {
        fits(value.into(), bits, field, self.length).map(|()| value)
    }

    pub(crate) fn be(
        &mut self,
        value: u32,
        width: usize,
        field: &'static str,
    ) -> Result<(), Error> {
        self.put(&self.fit(value, width * 8, field)?.to_be_bytes()[4 - width..], field)
    }

    pub(crate) fn le(
        &mut self,
        value: u32,
        width: usize,
        field: &'static str,
    ) -> Result<(), Error> {
        self.put(&self.fit(value, width * 8, field)?.to_le_bytes()[..width], field)
    }

    /// Leaves `width` octets for [`Self::patch_be`] or [`Self::patch_le`], and tells where.
    pub(crate) fn reserve(&mut self, width: usize, field: &'static str) -> Result<Slot, Error> {
        let slot = Slot { at: self.length, width, field };
        self.be(0, width, field).map(|()| slot)
    }

    pub(crate) fn patch_be(&mut self, slot: Slot, value: usize) -> Result<(), Error> {
        self.patch_le(slot, value)?;
        self.buffer[slot.at..slot.at + slot.width].reverse();
        Ok(())
    }

    pub(crate) fn patch_le(&mut self, slot: Slot, value: usize) -> Result<(), Error> {
        let Slot { at, width, field } = slot;
        fits(value as u64, width * 8, field, at)?;
        self.buffer[at..at + width].copy_from_slice(&value.to_le_bytes()[..width]);
        Ok(())
    }

    /// Writes what `value` writes, behind a big-endian length of `width` octets.
    pub(crate) fn prefixed(
        &mut self,
        width: usize,
        field: &'static str,
        value: impl FnOnce(&mut Self) -> Result<(), Error>,
    ) -> Result<(), Error> {
        let slot = self.reserve(width, field)?;
        value(self)?;
        self.patch_be(slot, self.length - slot.at - width)
    }

    /// Writes `bytes` behind a big-endian length of `width` octets.
    pub(crate) fn prefixed_bytes(
        &mut self,
        width: usize,
        bytes: &[u8],
        field: &'static str,
    ) -> Result<(), Error> {
        self.prefixed(width, field, |writer| writer.put(bytes, field))
    }

    /// Pads the message to a multiple of four octets.
    pub(crate) fn pad(&mut self) -> Result<(), Error> {
        self.put(&[0; 3][..self.length.wrapping_neg() % 4], "padding")
    }
}

/// A length or pointer whose value is known only later.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Slot {
    pub(crate) at: usize,
    pub(crate) width: usize,
    pub(crate) field: &'static str,
}

fn fits(found: u64, bits: usize, field: &'static str, at: usize) -> Result<(), Error> {
    let max = (1 << bits) - 1;
    if found > max {
        Err(Error::new(field, at, ErrorKind::TooLarge { max, found }))
    } else {
        Ok(())
    }
}
