//! Networks, service areas and cells (TS 23.003).
//!
//! As text, the MCC and MNC are decimal and the rest is hexadecimal, joined by hyphens. Reading
//! also takes the same digits without the hyphens, as P-Access-Network-Info has them.

use core::fmt;
use core::str::FromStr;

use super::Error;
use super::digits::FILLER;

/// A public land mobile network, shown as `MCC-MNC`. The MNCs `01` and `001` differ.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Plmn {
    /// ASCII; the last is zero where the MNC has two digits.
    digits: [u8; 6],
}

impl Plmn {
    /// The network with these three digits of MCC and two or three of MNC.
    pub fn new(mcc: &str, mnc: &str) -> Result<Self, Error> {
        Self::check_lengths(mcc.len(), mnc.len())?;
        Self::from_values(mcc.bytes().chain(mnc.bytes()).map(|byte| byte.wrapping_sub(b'0')))
    }

    /// Reads the three octets of TS 24.008, in which a third MNC digit shares the second octet.
    pub fn from_octets(octets: &[u8]) -> Result<Self, Error> {
        let [a, b, c] = exactly("PLMN", "3 octets", octets)?;
        let values = [a & 0xF, a >> 4, b & 0xF, c & 0xF, c >> 4, b >> 4];
        Self::from_values(values.into_iter().take(if b >> 4 == FILLER { 5 } else { 6 }))
    }

    /// The three octets of TS 24.008.
    pub fn to_octets(self) -> [u8; 3] {
        let d = self.digits.map(|digit| digit.checked_sub(b'0').unwrap_or(FILLER));
        [d[1] << 4 | d[0], d[5] << 4 | d[2], d[4] << 4 | d[3]]
    }

    /// Reads the three octets of RANAP, S1AP, NGAP and LCS-AP, whose digits run in order
    /// (TS 25.413 9.2.3.55). They differ from those of TS 24.008 where the MNC has three digits.
    pub fn from_tbcd(octets: &[u8]) -> Result<Self, Error> {
        let [a, b, c] = exactly("PLMN", "3 octets", octets)?;
        let first_of_three = Some(b >> 4).filter(|&digit| digit != FILLER);
        let mnc = first_of_three.into_iter().chain([c & 0xF, c >> 4]);
        Self::from_values([a & 0xF, a >> 4, b & 0xF].into_iter().chain(mnc))
    }

    /// The three octets of RANAP, S1AP, NGAP and LCS-AP.
    pub fn to_tbcd(mut self) -> [u8; 3] {
        if self.mnc().len() == 3 {
            self.digits[3..].rotate_left(1);
        }
        self.to_octets()
    }

    /// The mobile country code.
    pub fn mcc(&self) -> &str {
        core::str::from_utf8(&self.digits[..3]).unwrap_or_default()
    }

    /// The mobile network code.
    pub fn mnc(&self) -> &str {
        core::str::from_utf8(&self.digits[3..]).unwrap_or_default().trim_end_matches('\0')
    }

    pub(super) fn check_lengths(mcc: usize, mnc: usize) -> Result<(), Error> {
        let expected = "three digits of MCC and two or three of MNC";
        match (mcc, mnc) {
            (3, 2 | 3) => Ok(()),
            _ => Err(Error::Form { identity: "PLMN", expected }),
        }
    }

    pub(super) fn from_values(values: impl Iterator<Item = u8>) -> Result<Self, Error> {
        let mut digits = [0; 6];
        for (index, (slot, value)) in digits.iter_mut().zip(values).enumerate() {
            if value > 9 {
                return Err(Error::Digit { identity: "PLMN", index });
            }
            *slot = b'0' + value;
        }
        Ok(Self { digits })
    }

    /// Reads a PLMN and then hexadecimal fields of these widths, with or without hyphens.
    pub(crate) fn with_fields<const N: usize>(
        text: &str,
        widths: [usize; N],
    ) -> Option<(Self, [u64; N])> {
        let mut rest = text;
        let mut fields = [0; N];
        for (field, width) in fields.iter_mut().zip(widths).rev() {
            let (head, hex) = rest.split_at_checked(rest.len().checked_sub(width)?)?;
            *field =
                hex.chars().try_fold(0, |sum, c| Some(sum << 4 | u64::from(c.to_digit(16)?)))?;
            rest = head.strip_suffix('-').unwrap_or(head);
        }
        let (mcc, mnc) = rest.split_at_checked(3)?;
        Some((Self::new(mcc, mnc.strip_prefix('-').unwrap_or(mnc)).ok()?, fields))
    }
}

impl fmt::Display for Plmn {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}-{}", self.mcc(), self.mnc())
    }
}

impl FromStr for Plmn {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let malformed = Error::Form { identity: "PLMN", expected: "MCC-MNC" };
        Self::with_fields(text, []).map(|(plmn, [])| plmn).ok_or(malformed)
    }
}

/// A PLMN, a location area code and a 16-bit code within that area.
macro_rules! in_location_area {
    ($(#[$doc:meta])* $name:ident, $label:literal, $code:ident, $code_doc:literal, $layout:literal) => {
        $(#[$doc])*
        #[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub struct $name {
            plmn: Plmn,
            lac: u16,
            $code: u16,
        }

        impl $name {
            /// The identity with these parts.
            pub const fn new(plmn: Plmn, lac: u16, $code: u16) -> Self {
                Self { plmn, lac, $code }
            }

            /// Reads the seven octets of MAP's `CellGlobalIdOrServiceAreaIdFixedLength`.
            pub fn from_octets(octets: &[u8]) -> Result<Self, Error> {
                let [plmn @ .., a, b, c, d] = exactly::<7>($label, "7 octets", octets)?;
                let plmn = Plmn::from_octets(&plmn)?;
                Ok(Self::new(plmn, u16::from_be_bytes([a, b]), u16::from_be_bytes([c, d])))
            }

            /// Those seven octets.
            pub fn to_octets(self) -> [u8; 7] {
                join(self.plmn, u64::from(self.lac) << 16 | u64::from(self.$code))
            }

            /// The network.
            pub const fn plmn(self) -> Plmn {
                self.plmn
            }

            /// The location area code.
            pub const fn lac(self) -> u16 {
                self.lac
            }

            #[doc = $code_doc]
            pub const fn $code(self) -> u16 {
                self.$code
            }
        }

        impl fmt::Display for $name {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                write!(f, "{}-{:04X}-{:04X}", self.plmn, self.lac, self.$code)
            }
        }

        impl FromStr for $name {
            type Err = Error;

            fn from_str(text: &str) -> Result<Self, Error> {
                let malformed = Error::Form { identity: $label, expected: $layout };
                let (plmn, [lac, code]) = Plmn::with_fields(text, [4, 4]).ok_or(malformed)?;
                Ok(Self::new(plmn, lac as u16, code as u16))
            }
        }
    };
}

in_location_area! {
    /// A UTRAN service area identity, shown as `MCC-MNC-LAC-SAC` with the last two in hexadecimal.
    Sai, "SAI", sac, "The service area code.", "MCC-MNC-LAC-SAC, with 4 hex digits each of LAC and SAC"
}

in_location_area! {
    /// A cell global identity, shown as `MCC-MNC-LAC-CI` with the last two in hexadecimal.
    Cgi, "CGI", ci, "The cell identity.", "MCC-MNC-LAC-CI, with 4 hex digits each of LAC and CI"
}

/// A PLMN and a cell identity of `$bits` bits.
macro_rules! in_network {
    ($(#[$doc:meta])* $name:ident, $label:literal, $cell:ident: $int:ty, $bits:literal, $size:literal) => {
        $(#[$doc])*
        #[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub struct $name {
            plmn: Plmn,
            $cell: $int,
        }

        impl $name {
            #[doc = concat!("The cell with this identity, which must fit in ", $bits, " bits.")]
            pub fn new(plmn: Plmn, $cell: $int) -> Result<Self, Error> {
                if $cell >> $bits != 0 {
                    let expected = concat!("a cell identity of ", $bits, " bits");
                    return Err(Error::Form { identity: $label, expected });
                }
                Ok(Self { plmn, $cell })
            }

            /// Reads three octets of PLMN, four spare bits and the cell identity.
            pub fn from_octets(octets: &[u8]) -> Result<Self, Error> {
                let octets = exactly::<$size>($label, concat!($size, " octets"), octets)?;
                let cell = octets[3..].iter().fold(0, |sum, &octet| sum << 8 | <$int>::from(octet));
                Self::new(Plmn::from_octets(&octets[..3])?, cell & ((1 << $bits) - 1))
            }

            /// Those octets.
            pub fn to_octets(self) -> [u8; $size] {
                join(self.plmn, self.$cell.into())
            }

            /// The network.
            pub const fn plmn(self) -> Plmn {
                self.plmn
            }

            /// The cell identity.
            pub const fn $cell(self) -> $int {
                self.$cell
            }
        }

        impl fmt::Display for $name {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                write!(f, "{}-{:0width$X}", self.plmn, self.$cell, width = $bits / 4)
            }
        }

        impl FromStr for $name {
            type Err = Error;

            fn from_str(text: &str) -> Result<Self, Error> {
                let expected = concat!("MCC-MNC-CELL, with ", $bits, " bits of cell in hex");
                let malformed = Error::Form { identity: $label, expected };
                let (plmn, [cell]) = Plmn::with_fields(text, [$bits / 4]).ok_or(malformed)?;
                Self::new(plmn, cell as $int)
            }
        }
    };
}

in_network! {
    /// An E-UTRAN cell global identity, shown as `MCC-MNC-ECI` with the last in hexadecimal.
    Ecgi, "ECGI", eci: u32, 28, 7
}

in_network! {
    /// An NR cell global identity, shown as `MCC-MNC-NCI` with the last in hexadecimal.
    Ncgi, "NCGI", nci: u64, 36, 8
}

fn exactly<const N: usize>(
    identity: &'static str,
    expected: &'static str,
    octets: &[u8],
) -> Result<[u8; N], Error> {
    octets.try_into().map_err(|_| Error::Length { identity, expected, found: octets.len() })
}

/// The PLMN, then the low octets of `rest`.
fn join<const N: usize>(plmn: Plmn, rest: u64) -> [u8; N] {
    let mut octets = [0; N];
    octets[..3].copy_from_slice(&plmn.to_octets());
    octets[3..].copy_from_slice(&rest.to_be_bytes()[11 - N..]);
    octets
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_third_mnc_digit_shares_the_second_octet() {
        for (text, octets) in [("310-410", [0x13, 0x00, 0x14]), ("262-01", [0x62, 0xF2, 0x10])] {
            assert_eq!(Plmn::from_octets(&octets).unwrap().to_string(), text);
            assert_eq!(text.parse::<Plmn>().unwrap().to_octets(), octets);
        }
        assert_ne!(Plmn::new("001", "01"), Plmn::new("001", "001"));
        assert!(Plmn::from_octets(&[0xFF; 3]).is_err());
    }

    #[test]
    fn the_application_parts_keep_the_digits_in_order() {
        for (text, octets) in [("310-410", [0x13, 0x40, 0x01]), ("262-01", [0x62, 0xF2, 0x10])] {
            assert_eq!(Plmn::from_tbcd(&octets).unwrap().to_string(), text);
            assert_eq!(text.parse::<Plmn>().unwrap().to_tbcd(), octets);
        }
        assert!(Plmn::from_tbcd(&[0x13, 0x40, 0xF1]).is_err());
    }

    #[test]
    fn areas_read_with_and_without_hyphens() {
        let sai: Sai = "001011001028d".parse().unwrap();
        assert_eq!("001-01-1001-028D".parse(), Ok(sai));
        assert_eq!(sai.to_octets(), [0x00, 0xF1, 0x10, 0x10, 0x01, 0x02, 0x8D]);
        assert_eq!("3104101001028D".parse::<Cgi>().unwrap().plmn().mnc(), "410");
        for bad in ["", "001-01-1001-28D", "001-01-1001-+28D", "00é011001028D"] {
            assert!(bad.parse::<Sai>().is_err(), "{bad}");
        }
    }

    #[test]
    fn cells_ignore_their_spare_bits() {
        let ecgi = Ecgi::from_octets(&[0x00, 0xF1, 0x10, 0xF0, 0x01, 0x9B, 0x01]).unwrap();
        assert_eq!(ecgi.to_string(), "001-01-0019B01");
        assert_eq!(ecgi.to_octets(), [0x00, 0xF1, 0x10, 0x00, 0x01, 0x9B, 0x01]);
        assert!(Ecgi::new(ecgi.plmn(), 1 << 28).is_err());
        let ncgi: Ncgi = "001-01-80066C000".parse().unwrap();
        assert_eq!(ncgi.to_octets(), [0x00, 0xF1, 0x10, 0x08, 0x00, 0x66, 0xC0, 0x00]);
    }
}
