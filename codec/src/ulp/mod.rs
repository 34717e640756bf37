//! The SUPL 2.0 UserPlane Location Protocol (OMA-TS-ULP), in unaligned PER. Start at [`UlpPdu`].

mod generated;

pub use generated::*;

use crate::asn1::schema::{Encoding, Protocol};
use crate::asn1::{Codec, Error, List, Octets};

static PROTOCOL: Protocol = Protocol { encoding: Encoding::UnalignedPer, tables: &[] };

impl<'a> UlpPdu<'a> {
    /// Sets `length`, which is otherwise encoded as it is given, to that of the whole encoding, and
    /// encodes like [`Codec::encode`].
    pub fn encode_with_length(&self, buffer: &mut [u8]) -> Result<usize, Error> {
        let len = self.encode(buffer)?;
        let length = u16::try_from(len).map_err(|_| {
            Error::refused(&ULP_PDU_TYPE, "length", "at most 65535", len.to_string())
        })?;
        buffer[..2].copy_from_slice(&length.to_be_bytes());
        Ok(len)
    }

    /// The encoded LPP messages in a SUPL POS, or in the SUPL POS inside a SUPL POS INIT.
    pub fn lpp_payloads(&self) -> List<'a, Octets<'a>> {
        let pos = match &self.message {
            UlpMessage::MsSuplPos(pos) => Some(pos),
            UlpMessage::MsSuplPosInit(init) => init.supl_pos.as_ref(),
            _ => None,
        };
        match pos.map(|pos| &pos.pos_pay_load) {
            Some(PosPayLoad::Ver2PosPayLoadExtension(payload)) => {
                payload.lpp_payload.unwrap_or_default()
            }
            _ => List::default(),
        }
    }
}
