//! The mobile identity element in its three forms.

use std::str::FromStr;

use crate::carrier::{Bcd, Error, Writer};
use crate::identity::{Imei, Imsi, Plmn};

const FIELD: &str = "NAS mobile identity";
const IMSI: u8 = 1;
const ODD: u8 = 8;

/// The permanent identities that a message shows. Temporary, concealed and invalid ones are left out.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Identities {
    /// The IMSI, also from a SUCI with the null scheme.
    pub imsi: Option<Imsi>,
    /// The IMEI, also from an IMEISV.
    pub imei: Option<Imei>,
}

/// Which standard's identity type codes apply.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Form {
    /// TS 24.008 clause 10.5.1.4.
    Classic,
    /// TS 24.301 clause 9.9.3.12.
    Eps,
    /// TS 24.501 clause 9.11.3.4.
    FiveGs,
}

impl Form {
    /// The type codes of an IMEI and of an IMEISV.
    const fn equipment_codes(self) -> [u8; 2] {
        match self {
            Self::Classic => [2, 3],
            Self::Eps => [3, 3],
            Self::FiveGs => [3, 5],
        }
    }
}

impl Identities {
    pub(super) fn read(&mut self, form: Form, value: &[u8]) {
        let Some(kind) = value.first().map(|first| first & 7) else { return };
        let digits = Bcd::packed(value, 1, usize::MAX).without_fillers().digits();
        match kind {
            IMSI if form == Form::FiveGs => self.imsi = null_scheme_imsi(value).or(self.imsi),
            IMSI => self.imsi = parse(digits).or(self.imsi),
            _ if form.equipment_codes().contains(&kind) => {
                self.imei = parse(digits.take(14)).or(self.imei);
            }
            _ => {}
        }
    }

    /// Reads an element that names the equipment, and cannot name the subscriber.
    pub(super) fn read_imeisv(&mut self, form: Form, value: &[u8]) {
        let imsi = self.imsi;
        self.read(form, value);
        self.imsi = imsi;
    }

    /// Writes the IMSI, or else the IMEI, or else "no identity".
    pub(super) fn write(&self, form: Form, writer: &mut Writer) -> Result<(), Error> {
        match (self.imsi, self.imei) {
            (Some(imsi), _) if form == Form::FiveGs => write_suci(imsi, writer),
            (Some(imsi), _) => {
                let digits = Bcd::new(imsi.as_str());
                let odd = if digits.is_odd() { ODD } else { 0 };
                digits.write(writer, Some(odd | IMSI), 15, FIELD)
            }
            (None, Some(imei)) => {
                let code = ODD | form.equipment_codes()[0];
                Bcd::new(imei.as_str()).write(writer, Some(code), 0, FIELD)
            }
            (None, None) => writer.put(&[0; 3], FIELD),
        }
    }
}

/// Writes `imei` as an IMEISV with software version 01.
pub(super) fn write_imeisv(imei: Imei, form: Form, writer: &mut Writer) -> Result<(), Error> {
    Bcd::new(imei.as_str()).write(writer, Some(form.equipment_codes()[1]), 0, FIELD)?;
    writer.u8(0xf1, FIELD)
}

fn parse<T: FromStr>(digits: impl Iterator<Item = u8>) -> Option<T> {
    let (mut text, mut length) = ([0; 16], 0);
    for digit in digits {
        *text.get_mut(length)? = digit;
        length += 1;
    }
    std::str::from_utf8(&text[..length]).ok()?.parse().ok()
}

fn null_scheme_imsi(suci: &[u8]) -> Option<Imsi> {
    let (head, msin) = suci.split_first_chunk::<8>()?;
    let (format, scheme) = (head[0] >> 4 & 7, head[6] & 15);
    let plmn = Plmn::from_octets(&head[1..4]).ok().filter(|_| (format, scheme) == (0, 0))?;
    parse(plmn.mcc().bytes().chain(plmn.mnc().bytes()).chain(Bcd::from_tbcd(msin).digits()))
}

/// An IMSI does not say how long its MNC is. Taking two digits gives the same IMSI back.
fn write_suci(imsi: Imsi, writer: &mut Writer) -> Result<(), Error> {
    let digits = imsi.as_str();
    writer.u8(IMSI, FIELD)?;
    for part in [&digits[..3], &digits[3..5]] {
        Bcd::new(part).write_tbcd(writer, FIELD)?;
    }
    // Routing indicator 0, the null scheme, no key.
    writer.put(&[0xf0, 0xff, 0, 0], FIELD)?;
    Bcd::new(&digits[5..]).write_tbcd(writer, FIELD)
}
