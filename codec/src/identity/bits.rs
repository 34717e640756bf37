//! Cell identities as bit strings, whose leftmost bits name the base station.

use bitvec::prelude::*;

use super::{Ecgi, Error, Ncgi, Plmn};

macro_rules! cell_bits {
    ($name:ident, $label:literal, $cell:ident, $bits:literal, $station:ident, $station_doc:literal) => {
        impl $name {
            #[doc = concat!("The cell whose identity is these ", $bits, " bits.")]
            pub fn from_bits(plmn: Plmn, bits: &BitSlice<u8, Msb0>) -> Result<Self, Error> {
                let (expected, found) = (concat!($bits, " bits"), bits.len());
                if found != $bits {
                    return Err(Error::Length { identity: $label, expected, found });
                }
                Self::new(plmn, bits.load_be())
            }

            /// The cell identity as a bit string.
            pub fn to_bits(self) -> BitVec<u8, Msb0> {
                self.leftmost().view_bits()[..$bits].to_bitvec()
            }

            #[doc = $station_doc]
            pub fn $station(self, len: usize) -> Option<u32> {
                let octets = self.leftmost();
                let bits = octets.view_bits::<Msb0>()[..$bits].get(..len)?;
                (1..=32).contains(&len).then(|| bits.load_be())
            }

            fn leftmost(self) -> [u8; 8] {
                (u64::from(self.$cell()) << (64 - $bits)).to_be_bytes()
            }
        }
    };
}

cell_bits!(Ecgi, "ECGI", eci, 28, enb_id, "The eNB ID of `len` bits: 20 for a macro eNB.");
cell_bits!(
    Ncgi,
    "NCGI",
    nci,
    36,
    gnb_id,
    "The gNB ID of `len` bits: 22 to 32, as the operator chose."
);
