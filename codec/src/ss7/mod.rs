//! SS7 and its adaptations to IP: MTP2, MTP3, M3UA, M2PA, M2UA, SUA, SCCP and ISUP.
//!
//! ```
//! use sostrace_codec::ss7::{m3ua, mtp3, sccp};
//!
//! # fn main() -> Result<(), sostrace_codec::carrier::Error> {
//! let (mut inner, mut outer) = ([0; 64], [0; 64]);
//! let subsystem = [0x42, 145];
//! let length = sccp::Message::unitdata(&subsystem, &subsystem, b"TCAP").encode(&mut inner)?;
//! let transfer = mtp3::Transfer::new(mtp3::Service::SCCP, 101, 202, &inner[..length]);
//! let length = m3ua::encode(&transfer, &mut outer)?;
//!
//! let transfer = m3ua::decode(&outer[..length])?.expect("a DATA message");
//! assert_eq!(sccp::Message::decode(transfer.data)?.data, b"TCAP");
//! # Ok(())
//! # }
//! ```

pub mod isup;
pub mod m3ua;
pub mod mtp2;
pub mod mtp3;
mod parts;
pub mod sccp;
pub mod sigtran;
pub mod sua;

/// The national flavour of SS7, which sets the size of a point code. No message says which it is.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Variant {
    /// ITU-T, with 14-bit point codes.
    #[default]
    Itu,
    /// ANSI, with 24-bit point codes.
    Ansi,
    /// Japan's TTC, with 16-bit point codes.
    Japan,
}

impl Variant {
    /// The bits of a point code.
    const fn point_code_bits(self) -> usize {
        match self {
            Self::Itu => 14,
            Self::Ansi => 24,
            Self::Japan => 16,
        }
    }

    /// The octets of a point code that stands by itself.
    const fn point_code_octets(self) -> usize {
        self.point_code_bits().div_ceil(8)
    }
}
