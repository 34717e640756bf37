//! SS7, on its own links or over SCTP, up to the user parts.

mod connections;
mod sccp;
mod variant;

use sostrace_codec::carrier;
use sostrace_codec::ss7::mtp3::{Service, Transfer};
use sostrace_codec::ss7::sigtran::{Class, Header};
use sostrace_codec::ss7::{Variant, m3ua, mtp2, sua};

use super::GiveUp;
use super::data::{Data, Origin, Route};
use super::output::Output;
use crate::Protocol;
use crate::capture::Content;

/// No SS7 message is longer, so none that was cut is padded beyond this.
const LONGEST: usize = 8192;

/// Where in the stack a payload starts.
#[derive(Clone, Copy)]
pub(super) enum Layer {
    Sigtran,
    Mtp2,
    Mtp2Extended,
    Mtp3,
    Sccp,
}

/// A message on its way up the stack.
///
/// The decoders take only whole messages. One that was cut is padded with zeros for them, and what
/// they find is then cut back to what was captured.
struct Carried<'a> {
    origin: &'a Origin<'a>,
    route: Route,
    captured: Data<'a>,
    padded: &'a [u8],
    near_gap: bool,
}

impl<'a> Carried<'a> {
    /// What was captured of `part`, which a decoder found in the padded message.
    fn part(&self, part: &'a [u8]) -> Data<'a> {
        if self.captured.cut().is_none() {
            return Data::whole(part);
        }
        let offset = part.as_ptr().addr().checked_sub(self.padded.as_ptr().addr());
        match offset.filter(|_| !part.is_empty()) {
            Some(offset) => self.captured.after(offset).first(part.len()),
            None => Data::until(&[], self.captured.cut()),
        }
    }
}

#[derive(Default)]
pub(super) struct Ss7 {
    sccp: sccp::Sccp,
    /// The variant that last fitted an MTP3 message.
    variant: Variant,
    /// Whether the layer below misses messages around the one in hand.
    pub near_gap: bool,
}

impl Ss7 {
    pub fn read(
        &mut self,
        out: &mut Output,
        origin: &Origin,
        route: &Route,
        layer: Layer,
        data: Data,
    ) -> Content {
        let mut padding = Vec::new();
        if data.cut().is_some() {
            let stated = Header::decode(data.bytes).map(|header| header.length);
            let length =
                stated.ok().filter(|_| matches!(layer, Layer::Sigtran)).unwrap_or(data.length);
            padding.extend_from_slice(data.bytes);
            padding.resize(length.min(LONGEST).max(data.bytes.len()), 0);
        }
        let padded = if padding.is_empty() { data.bytes } else { &padding };
        let near_gap = std::mem::take(&mut self.near_gap);
        let mut message = Carried { origin, route: *route, captured: data, padded, near_gap };
        let read = match layer {
            Layer::Sigtran => self.sigtran(out, &mut message),
            Layer::Mtp2 => mtp2::decode(padded).and_then(|unit| self.mtp3(out, &mut message, unit)),
            Layer::Mtp2Extended => {
                mtp2::decode_extended(padded).and_then(|unit| self.mtp3(out, &mut message, unit))
            }
            Layer::Mtp3 => self.mtp3(out, &mut message, Some(padded)),
            Layer::Sccp => self.sccp.read(out, &message, Variant::Itu, padded),
        };
        read.unwrap_or_else(|error| out.broken(origin, &message.route, &data, error))
    }

    fn sigtran<'a>(
        &mut self,
        out: &mut Output,
        message: &mut Carried<'a>,
    ) -> Result<Content, carrier::Error> {
        let bytes = message.padded;
        match Header::decode(bytes)?.class {
            Class::M3UA => m3ua::decode(bytes)?.map_or(Ok(Content::Overhead), |transfer| {
                let is_ansi = transfer.origin.max(transfer.destination) > 0xffff;
                let variant = if is_ansi { Variant::Ansi } else { Variant::Itu };
                self.user_part(out, message, &transfer, variant)
            }),
            Class::M2PA => self.mtp3(out, message, mtp2::decode_m2pa(bytes)?),
            Class::M2UA => self.mtp3(out, message, mtp2::decode_m2ua(bytes)?),
            Class::SUA_CONNECTIONLESS | Class::SUA_CONNECTION => {
                let sua = sua::Message::decode(bytes)?;
                Ok(sua.map_or(Content::Overhead, |sua| self.sccp.read_sua(out, message, &sua)))
            }
            Class::IUA => Ok(Content::Other("IUA")),
            _ => Ok(Content::Overhead),
        }
    }

    fn mtp3<'a>(
        &mut self,
        out: &mut Output,
        message: &mut Carried<'a>,
        unit: Option<&'a [u8]>,
    ) -> Result<Content, carrier::Error> {
        let Some(bytes) = unit else { return Ok(Content::Overhead) };
        self.variant = variant::guess(bytes, self.variant);
        self.user_part(out, message, &Transfer::decode(bytes, self.variant)?, self.variant)
    }

    fn user_part<'a>(
        &mut self,
        out: &mut Output,
        message: &mut Carried<'a>,
        transfer: &Transfer<'a>,
        variant: Variant,
    ) -> Result<Content, carrier::Error> {
        let data = message.part(transfer.data);
        if let (Some(reason), []) = (data.cut(), data.bytes) {
            // Even the routing label may be padding.
            return Ok(out.lose(message.origin, &message.route, reason));
        }
        message.route.source.point_code = Some(transfer.origin);
        message.route.destination.point_code = Some(transfer.destination);
        Ok(match transfer.service {
            Service::SCCP => self.sccp.read(out, message, variant, transfer.data)?,
            Service::ISUP => out.deliver(message.origin, &message.route, Protocol::Isup, data),
            Service::MANAGEMENT | Service::TEST | Service::SPECIAL_TEST => Content::Overhead,
            other => Content::Other(other.name().unwrap_or("other MTP3 users")),
        })
    }

    pub fn give_up(&mut self, out: &mut Output, which: GiveUp) {
        self.sccp.give_up(out, which);
    }

    pub fn buffered(&self) -> usize {
        self.sccp.buffered()
    }
}
