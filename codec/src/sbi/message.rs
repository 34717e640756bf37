//! The members that the location services share.

use serde_json::Value;

use super::operation::service_and_resource;
use super::{Body, Error, Operation, shape};
use crate::gad::Position;
use crate::identity::{Ecgi, Imei, Imsi, Ncgi, Plmn};

/// The body of a request or a response. Members that it does not know are no error.
#[derive(Clone, Debug)]
pub struct Message<'a> {
    body: Body<'a>,
    root: Value,
}

/// What a path or a member names a UE by (TS 29.571 5.3.2).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum UeId<'a> {
    /// `imsi-`.
    Imsi(Imsi),
    /// `imei-` or `imeisv-`.
    Imei(Imei),
    /// The digits behind `msisdn-`.
    Msisdn(&'a str),
    /// The correlation id behind `cid-`.
    Session(&'a str),
}

impl<'a> UeId<'a> {
    /// Reads an identity with its prefix.
    pub fn parse(text: &'a str) -> Option<Self> {
        match text.split_once('-')? {
            ("imsi", digits) => digits.parse().ok().map(Self::Imsi),
            ("imei" | "imeisv", digits) => digits.parse().ok().map(Self::Imei),
            ("msisdn", digits) => Some(Self::Msisdn(digits)),
            ("cid", id) => Some(Self::Session(id)),
            _ => None,
        }
    }

    /// The UE that a service's path names.
    pub fn in_path(path: &'a str) -> Option<Self> {
        service_and_resource(path)?.1.split('/').find_map(Self::parse)
    }
}

impl<'a> Message<'a> {
    /// Reads a body. An empty one has no members.
    pub fn parse(bytes: &'a [u8]) -> Result<Self, Error> {
        let body = Body::parse(bytes)?;
        let root = match body.json().trim_ascii() {
            [] => Value::Null,
            json => serde_json::from_slice(json).map_err(|error| Error::Json(error.to_string()))?,
        };
        Ok(Self { body, root })
    }

    /// Its JSON and its binary parts.
    pub fn body(&self) -> &Body<'a> {
        &self.body
    }

    /// What it asks for, if it is a request about a location. Without the `path`, the members tell.
    pub fn operation(&self, path: Option<&str>) -> Option<Operation> {
        match path.and_then(Operation::of_path) {
            Some(Operation::N1N2MessageTransfer) if !self.has_lpp() && !self.has_nrppa() => None,
            Some(operation) => Some(operation),
            None => Operation::of_body(self, path.is_some()),
        }
    }

    fn member(&self, path: &[&str]) -> Option<&Value> {
        path.iter().try_fold(&self.root, |value, name| value.get(name)).filter(|it| !it.is_null())
    }

    /// Whether it has a member, given with the names of those around it.
    pub fn has(&self, path: &[&str]) -> bool {
        self.member(path).is_some()
    }

    /// A member that is a string.
    pub fn text(&self, path: &[&str]) -> Option<&str> {
        self.member(path)?.as_str()
    }

    /// A member that is a number.
    pub fn number(&self, path: &[&str]) -> Option<f64> {
        self.member(path)?.as_f64()
    }

    /// A member that is true or false.
    pub fn flag(&self, path: &[&str]) -> Option<bool> {
        self.member(path)?.as_bool()
    }

    /// The `supi`, if it is an IMSI.
    pub fn imsi(&self) -> Option<Imsi> {
        if let UeId::Imsi(imsi) = UeId::parse(self.text(&["supi"])?)? { Some(imsi) } else { None }
    }

    /// The `pei`, if it is an IMEI or an IMEISV.
    pub fn imei(&self) -> Option<Imei> {
        if let UeId::Imei(imei) = UeId::parse(self.text(&["pei"])?)? { Some(imei) } else { None }
    }

    /// The digits of the `gpsi`, if it is an MSISDN.
    pub fn msisdn(&self) -> Option<&str> {
        self.text(&["gpsi"])?.strip_prefix("msisdn-")
    }

    /// The id of the location session, in any of its spellings.
    pub fn correlation_id(&self) -> Option<&str> {
        ["correlationID", "lcsCorrelationId", "lcsCorrelationID"]
            .iter()
            .find_map(|name| self.text(&[name]))
    }

    /// The `cause` of a result or of an error.
    pub fn cause(&self) -> Option<&str> {
        self.text(&["cause"]).or_else(|| self.text(&["error", "cause"]))
    }

    /// The `ncgi`.
    pub fn ncgi(&self) -> Option<Ncgi> {
        let (plmn, cell) = self.cell("ncgi", "nrCellId")?;
        Ncgi::new(plmn, cell).ok()
    }

    /// The `ecgi`.
    pub fn ecgi(&self) -> Option<Ecgi> {
        let (plmn, cell) = self.cell("ecgi", "eutraCellId")?;
        Ecgi::new(plmn, cell.try_into().ok()?).ok()
    }

    fn cell(&self, member: &str, id: &str) -> Option<(Plmn, u64)> {
        let [mcc, mnc] = ["mcc", "mnc"].map(|code| self.text(&[member, "plmnId", code]));
        Some((
            Plmn::new(mcc?, mnc?).ok()?,
            u64::from_str_radix(self.text(&[member, id])?, 16).ok()?,
        ))
    }

    /// The `locationEstimate`. There is none for a shape in local coordinates or of a later release.
    pub fn estimate(&self) -> Result<Option<Position>, Error> {
        const NAME: &str = "locationEstimate";
        self.member(&[NAME]).map_or(Ok(None), |area| shape::read(NAME, area))
    }

    pub(super) fn has_lpp(&self) -> bool {
        self.text(&["n1MessageContainer", "n1MessageClass"]) == Some("LPP")
    }

    pub(super) fn has_nrppa(&self) -> bool {
        self.text(&["n2InfoContainer", "n2InformationClass"]) == Some("NRPPa")
    }

    /// The `LPP-Message` of its `n1MessageContainer`, if that is of the class LPP.
    pub fn lpp(&self) -> Result<Option<&'a [u8]>, Error> {
        let id = ["n1MessageContainer", "n1MessageContent", "contentId"];
        self.has_lpp().then(|| self.part(&id)).transpose()
    }

    /// The `NRPPA-PDU` of its `n2InfoContainer`, if that is of the class NRPPa.
    ///
    /// The part is NGAP's IE, so a length comes first (TS 29.518 6.1.6.2.28). Not every node sends it.
    pub fn nrppa(&self) -> Result<Option<&'a [u8]>, Error> {
        /// The choice, the procedure, the criticality and the transaction id precede the value.
        const NRPPA_HEADER: usize = 5;
        let id = ["n2InfoContainer", "nrppaInfo", "nrppaPdu", "ngapData", "contentId"];
        let part = self.has_nrppa().then(|| self.part(&id)).transpose()?;
        Ok(part.map(|part| match part.get(NRPPA_HEADER..).and_then(behind_length) {
            Some(_) => part,
            None => behind_length(part).unwrap_or(part),
        }))
    }

    fn part(&self, path: &[&str]) -> Result<&'a [u8], Error> {
        let id = self.text(path).ok_or_else(|| Error::Missing(path.join(".")))?;
        self.body.part(id).map(|part| part.content).ok_or_else(|| Error::NoPart(id.into()))
    }
}

/// What follows a length of aligned PER, if that is exactly its length.
fn behind_length(bytes: &[u8]) -> Option<&[u8]> {
    let (length, rest) = match *bytes {
        [short @ ..0x80, ref rest @ ..] => (usize::from(short), rest),
        [high @ ..0xc0, low, ref rest @ ..] => {
            (usize::from(high & 0x3f) << 8 | usize::from(low), rest)
        }
        _ => return None,
    };
    (length == rest.len()).then_some(rest)
}
