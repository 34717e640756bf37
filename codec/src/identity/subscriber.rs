//! The identities of a subscriber and of a handset (TS 23.003).

use core::fmt;
use core::str::FromStr;

use super::digits::{Digits, FILLER, Kind, Octets};
use super::{Error, Plmn};
use crate::ascii::strip_prefix;

const IMSI: Kind = Kind { name: "IMSI", lengths: 5..=15, expected: "5 to 15 digits" };
const IMEI: Kind = Kind { name: "IMEI", lengths: 14..=16, expected: "14 to 16 digits" };
const NUMBER: Kind = Kind { name: "E.164 number", lengths: 1..=16, expected: "1 to 16 digits" };

const INTERNATIONAL_ISDN: u8 = 0x91;

/// An International Mobile Subscriber Identity.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Imsi(Digits);

impl Imsi {
    /// Reads the TBCD form of MAP, RANAP and GTP.
    pub fn from_tbcd(octets: &[u8]) -> Result<Self, Error> {
        Digits::from_tbcd(&IMSI, octets).map(Self)
    }

    /// The TBCD form.
    pub fn to_tbcd(self) -> Octets {
        self.0.to_tbcd(None)
    }

    /// Whether it starts with this network's MCC and MNC.
    pub fn belongs_to(self, plmn: Plmn) -> bool {
        self.as_str().strip_prefix(plmn.mcc()).is_some_and(|rest| rest.starts_with(plmn.mnc()))
    }
}

impl FromStr for Imsi {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        Digits::from_ascii(&IMSI, text.bytes()).map(Self)
    }
}

/// The 14 digits that identify a handset: type allocation code and serial number.
///
/// The check digit, the spare digit and the software version are dropped on reading, so that all
/// the forms of one handset's identity are equal. Text may have 14 to 16 digits or be the URN.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Imei(Digits);

impl Imei {
    const DIGITS: usize = 14;
    pub(crate) const URN_PREFIX: &str = "urn:gsma:imei:";

    /// Reads the TBCD form of an IMEI or IMEISV.
    pub fn from_tbcd(octets: &[u8]) -> Result<Self, Error> {
        Digits::from_tbcd(&IMEI, octets).map(|digits| Self(digits.truncated(Self::DIGITS)))
    }

    /// The TBCD form of MAP, which ends with the spare digit 0 and a filler.
    pub fn to_tbcd(self) -> [u8; 8] {
        let mut octets = [FILLER << 4; 8];
        octets[..7].copy_from_slice(&self.0.to_tbcd(None));
        octets
    }

    /// Reads the URN of RFC 7254, such as `urn:gsma:imei:90420156-025763-0;vers=0`.
    pub fn from_urn(urn: &str) -> Result<Self, Error> {
        let malformed = Error::Form {
            identity: "IMEI URN",
            expected: "urn:gsma:imei:NNNNNNNN-NNNNNN-N[;svn=NN][;vers=N]",
        };
        let mut parts = strip_prefix(urn, Self::URN_PREFIX).ok_or(malformed)?.split(';').peekable();
        let value = parts.next().unwrap_or_default();
        for (name, length) in [("svn=", 2), ("vers=", 1)] {
            parts.next_if(|part| strip_prefix(part, name).is_some_and(|n| is_number(n, length)));
        }
        let mut groups = value.split('-');
        let grouped = [8, 6, 1].iter().all(|&n| groups.next().is_some_and(|g| is_number(g, n)));
        if !grouped || groups.next().is_some() || parts.next().is_some() {
            return Err(malformed);
        }
        Self::from_ascii(value.bytes().filter(|&byte| byte != b'-'))
    }

    /// The URN of RFC 7254, with the spare digit 0.
    pub fn urn(self) -> impl fmt::Display {
        struct Urn(Imei);
        impl fmt::Display for Urn {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                let (allocation, serial) = self.0.as_str().split_at(8);
                write!(f, "{}{allocation}-{serial}-0", Imei::URN_PREFIX)
            }
        }
        Urn(self)
    }

    /// The Luhn digit that follows the 14 on a handset's label.
    pub fn check_digit(self) -> u8 {
        let weigh = |(index, digit): (usize, u8)| {
            let product = (digit - b'0') << (index % 2);
            product / 10 + product % 10
        };
        (10 - self.as_str().bytes().enumerate().map(weigh).sum::<u8>() % 10) % 10
    }

    fn from_ascii(text: impl Iterator<Item = u8>) -> Result<Self, Error> {
        Digits::from_ascii(&IMEI, text).map(|digits| Self(digits.truncated(Self::DIGITS)))
    }
}

impl FromStr for Imei {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        match strip_prefix(text, "urn:") {
            Some(_) => Self::from_urn(text),
            None => Self::from_ascii(text.bytes().filter(|&byte| byte != b'-')),
        }
    }
}

/// The digits of a telephone number: an MSISDN, a node's number or a routing key.
///
/// The nature of address is not kept, and the text has no `+`. Reading text skips a leading `+`
/// and the visual separators of RFC 3966. There is room for the 16 digits of an
/// `ISDN-AddressString`, one more than E.164 assigns.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct E164(Digits);

impl E164 {
    /// Reads bare TBCD digits, as in Diameter's MSISDN.
    pub fn from_tbcd(octets: &[u8]) -> Result<Self, Error> {
        Digits::from_tbcd(&NUMBER, octets).map(Self)
    }

    /// The bare TBCD digits.
    pub fn to_tbcd(self) -> Octets {
        self.0.to_tbcd(None)
    }

    /// Reads MAP's `AddressString`: an octet for nature of address and numbering plan, then TBCD.
    pub fn from_address_string(octets: &[u8]) -> Result<Self, Error> {
        Self::from_tbcd(octets.get(1..).unwrap_or_default())
    }

    /// The `AddressString` of an international ISDN number.
    pub fn to_address_string(self) -> Octets {
        self.0.to_tbcd(Some(INTERNATIONAL_ISDN))
    }

    /// The number of a tel URI, or the user of a SIP URI if that is a number without escapes.
    pub fn from_uri(uri: &str) -> Option<Self> {
        let in_sip = || strip_prefix(uri, "sip:").or(strip_prefix(uri, "sips:"))?.split_once('@');
        let subscriber = strip_prefix(uri, "tel:").or_else(|| Some(in_sip()?.0))?;
        subscriber.split(';').next()?.parse().ok()
    }

    pub(crate) fn from_ascii(text: impl Iterator<Item = u8>) -> Result<Self, Error> {
        let mut text = text.peekable();
        text.next_if_eq(&b'+');
        Digits::from_ascii(&NUMBER, text.filter(|byte| !b"-.()".contains(byte))).map(Self)
    }
}

impl FromStr for E164 {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        Self::from_ascii(text.bytes())
    }
}

macro_rules! shown_as_digits {
    ($($name:ident),*) => {$(
        impl $name {
            /// The decimal digits.
            pub fn as_str(&self) -> &str {
                self.0.as_str()
            }
        }

        impl fmt::Display for $name {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.pad(self.as_str())
            }
        }
    )*};
}

shown_as_digits!(Imsi, Imei, E164);

fn is_number(text: &str, length: usize) -> bool {
    text.len() == length && text.bytes().all(|byte| byte.is_ascii_digit())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn tbcd_puts_the_first_digit_in_the_low_nibble() {
        let octets = [0x62, 0x02, 0x21, 0x43, 0x65, 0x87, 0x09, 0xF1];
        let imsi = Imsi::from_tbcd(&octets).unwrap();
        assert_eq!(imsi.as_str(), "262012345678901");
        assert_eq!(*imsi.to_tbcd(), octets);
        assert_eq!(Imsi::from_tbcd(&[0x00, 0x01, 0x21, 0xFF, 0xFF]).unwrap().as_str(), "001012");
    }

    #[test]
    fn errors_name_the_identity_and_the_fault() {
        let message = |octets: &[u8]| Imsi::from_tbcd(octets).unwrap_err().to_string();
        assert_eq!(message(&[0x00, 0xF1, 0x10]), "IMSI: digit 4 is not valid");
        assert_eq!(message(&[0x11; 20]), "IMSI: expected 5 to 15 digits, found 40");
        assert!(E164::from_address_string(&[]).is_err());
    }

    #[test]
    fn every_form_of_an_imei_is_the_same_handset() {
        let imei: Imei = "49015420323751".parse().unwrap();
        for form in
            ["490154203237518", "4901542032375107", "URN:GSMA:IMEI:49015420-323751-0;svn=07;vers=0"]
        {
            assert_eq!(form.parse(), Ok(imei));
        }
        assert_eq!(imei.to_tbcd(), [0x94, 0x10, 0x45, 0x02, 0x23, 0x73, 0x15, 0xF0]);
        assert_eq!(Imei::from_tbcd(&imei.to_tbcd()), Ok(imei));
        assert_eq!(imei.urn().to_string(), "urn:gsma:imei:49015420-323751-0");
        assert_eq!(imei.check_digit(), 8);
    }

    #[test]
    fn an_imei_urn_follows_its_grammar() {
        for tail in ["490154203237510", "49015420-323751", "49015420-323751-0;svn=7", "é"] {
            assert!(Imei::from_urn(&format!("urn:gsma:imei:{tail}")).is_err(), "{tail}");
        }
    }

    #[test]
    fn a_number_drops_its_plus_and_separators() {
        let number: E164 = "+1-(555)-010.0123".parse().unwrap();
        assert_eq!(*number.to_address_string(), [0x91, 0x51, 0x55, 0x10, 0x00, 0x21, 0xF3]);
        assert_eq!(E164::from_address_string(&number.to_address_string()), Ok(number));
    }
}
