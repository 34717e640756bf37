//! Finding out how long the routing label of an MTP3 message is.

use sostrace_codec::ss7::mtp3::{Service, Transfer};
use sostrace_codec::ss7::{Variant, isup, sccp};

/// How well a user part's message reads behind a label of some length.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Fit {
    None,
    Decodes,
    /// It decodes, and its parts take all of its octets.
    Exactly,
}

/// The variant under which `bytes` read best. In doubt it stays the `last` one.
pub(super) fn guess(bytes: &[u8], last: Variant) -> Variant {
    let mut best = (fit(bytes, last), last);
    for variant in [Variant::Itu, Variant::Ansi, Variant::Japan] {
        if best.0 < Fit::Exactly && variant != last {
            best = std::cmp::max_by_key((fit(bytes, variant), variant), best, |it| it.0);
        }
    }
    best.1
}

fn fit(bytes: &[u8], variant: Variant) -> Fit {
    let Ok(Transfer { service, data, .. }) = Transfer::decode(bytes, variant) else {
        return Fit::None;
    };
    let scratch = &mut [0; 320];
    let length = match service {
        Service::SCCP => sccp::Message::decode(data)
            .ok()
            .filter(|message| message.kind.name().is_some())
            .map(|message| message.encode(scratch)),
        Service::ISUP => isup::Message::decode(data)
            .ok()
            .filter(|message| message.kind().name().is_some())
            // The types that have no parameters are decoded with whatever follows them.
            .filter(|message| message.fixed().len() <= 2 || !message.variable().is_empty())
            .map(|message| message.encode(scratch)),
        _ => None,
    };
    match length {
        // A long signal unit keeps its two check octets.
        Some(Ok(length))
            if length == data.len() || (bytes.len() > 62 && length + 2 == data.len()) =>
        {
            Fit::Exactly
        }
        Some(_) => Fit::Decodes,
        None => Fit::None,
    }
}
