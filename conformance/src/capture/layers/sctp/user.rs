//! Which protocol an SCTP message is, by its content, its identifier and its association.

use sostrace_codec::ss7::sigtran;

use crate::capture::Content;
use crate::capture::layers::data::{Data, Origin, Route};
use crate::capture::layers::output::Output;
use crate::capture::layers::recognise::{self, ApplicationPart};
use crate::capture::layers::ss7::{Layer, Ss7};
use crate::capture::layers::tls;
use crate::{LossReason, Protocol};

/// What an association carries.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum User {
    Sigtran,
    Judged(Protocol),
    Ciphered,
    Other(&'static str),
}

impl User {
    pub fn content(self) -> Content {
        match self {
            Self::Sigtran | Self::Judged(_) => Content::Signalling,
            Self::Ciphered => Content::Ciphered,
            Self::Other(name) => Content::Other(name),
        }
    }

    fn by_content(data: &Data, identifier: u32, known: Option<Self>) -> Option<Self> {
        let is_sigtran = |header: sigtran::Header| {
            // Senders differ on whether the last padding counts.
            header.class.name().is_some()
                && header.length <= usize::from(u16::MAX)
                && (data.has_length(header.length) || data.length.abs_diff(header.length) < 4)
        };
        let is_diameter =
            || recognise::diameter_length(data.bytes).is_some_and(|it| data.has_length(it));
        if known != Some(Self::Sigtran) && is_diameter() {
            Some(Self::Judged(Protocol::Diameter))
        } else if sigtran::Header::decode(data.bytes).is_ok_and(is_sigtran) {
            Some(Self::Sigtran)
        } else if recognise::is_application_part(data) {
            let part = ApplicationPart::by_identifier(identifier);
            let is_settled = matches!(
                known,
                Some(
                    Self::Other(_)
                        | Self::Judged(Protocol::S1ap | Protocol::Ngap | Protocol::Lcsap)
                )
            );
            part.or_else(|| ApplicationPart::of(data).filter(|_| !is_settled)).map(Self::from)
        } else if recognise::is_sip(data) {
            Some(Self::Judged(Protocol::Sip))
        } else {
            let is_ciphered =
                tls::record_length(data.bytes).is_some() || recognise::is_dtls_data(data.bytes);
            is_ciphered.then_some(Self::Ciphered)
        }
    }

    fn by_identifier(identifier: u32) -> Option<Self> {
        match identifier {
            2..=5 => Some(Self::Sigtran),
            7 => Some(Self::Other("H.248")),
            46 => Some(Self::Judged(Protocol::Diameter)),
            47 | 66 => Some(Self::Ciphered),
            _ => ApplicationPart::by_identifier(identifier).map(Self::from),
        }
    }
}

impl From<ApplicationPart> for User {
    fn from(part: ApplicationPart) -> Self {
        match part {
            ApplicationPart::Judged(protocol) => Self::Judged(protocol),
            ApplicationPart::Other(name) => Self::Other(name),
        }
    }
}

/// Reads a message of an association that is `known` to carry something, and updates that.
pub(super) fn read(
    out: &mut Output,
    ss7: &mut Ss7,
    known: &mut Option<User>,
    origin: &Origin,
    route: &Route,
    identifier: u32,
    data: Data,
) -> Content {
    let user = User::by_content(&data, identifier, *known).or(*known);
    *known = user.or_else(|| User::by_identifier(identifier));
    match (*known, data.cut()) {
        (Some(User::Sigtran), _) => ss7.read(out, origin, route, Layer::Sigtran, data),
        (Some(User::Judged(Protocol::Sip)), None) if recognise::is_keep_alive(data.bytes) => {
            Content::Overhead
        }
        (Some(User::Judged(protocol)), _) => out.deliver(origin, route, protocol, data),
        (Some(User::Ciphered), _) => out.keep_losing(origin, route, LossReason::Ciphered),
        (Some(User::Other(name)), _) => Content::Other(name),
        (None, Some(reason)) => out.lose(origin, route, reason),
        (None, None) => Content::Other("other SCTP"),
    }
}
