//! The variable and optional parts, which SCCP and ISUP both reach through pointers.

use crate::carrier::{Error, Reader, Slot, Writer};

/// Follows the next pointer of `width` octets. A pointer of zero points at nothing.
pub(super) fn follow<'a>(
    pointers: &mut Reader<'a>,
    width: usize,
    field: &'static str,
) -> Result<Option<Reader<'a>>, Error> {
    let distance = pointers.le(width, field)? as usize;
    // A pointer counts from its own last octet.
    let Some(skipped) = distance.checked_sub(1) else { return Ok(None) };
    let mut target = *pointers;
    target.take(skipped, field)?;
    Ok(Some(target))
}

/// Reads a mandatory variable parameter through the next pointer.
pub(super) fn variable<'a>(
    pointers: &mut Reader<'a>,
    pointer_width: usize,
    length_width: usize,
    field: &'static str,
) -> Result<Reader<'a>, Error> {
    let null = Error::invalid(field, pointers.offset(), "a pointer", 0u8);
    let mut target = follow(pointers, pointer_width, field)?.ok_or(null)?;
    let length = target.le(length_width, field)?;
    target.part(length as usize, field)
}

/// The code and value of the next optional parameter.
pub(super) fn next_optional<'a>(
    part: &mut Reader<'a>,
    field: &'static str,
) -> Result<Option<(u8, Reader<'a>)>, Error> {
    match part.rest().first() {
        None | Some(0) => Ok(None),
        Some(_) => Ok(Some((part.u8(field)?, part.prefixed(1, field)?))),
    }
}

/// Pointers that were left blank and are set one by one, as their targets are written.
pub(super) struct Pointers {
    next: usize,
    width: usize,
}

impl Pointers {
    pub(super) fn reserve(writer: &mut Writer, count: usize, width: usize) -> Result<Self, Error> {
        let next = writer.length();
        (0..count).try_for_each(|_| writer.le(0, width, "pointer"))?;
        Ok(Self { next, width })
    }

    /// Points the next pointer at what is written next.
    pub(super) fn point(&mut self, writer: &mut Writer, field: &'static str) -> Result<(), Error> {
        let slot = Slot { at: self.next, width: self.width, field };
        self.next += self.width;
        writer.patch_le(slot, writer.length() + 1 - self.next)
    }
}
