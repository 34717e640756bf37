//! The 3GPP application parts, which share one outer form and differ only in their numbers.

use crate::Protocol;
use crate::capture::layers::data::Data;

/// Which of the family a message belongs to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::capture::layers) enum ApplicationPart {
    Judged(Protocol),
    Other(&'static str),
}

impl ApplicationPart {
    /// By the SCTP payload protocol identifier, which some stacks send in the wrong byte order.
    pub fn by_identifier(identifier: u32) -> Option<Self> {
        Some(match identifier.min(identifier.swap_bytes()) {
            18 => Self::Judged(Protocol::S1ap),
            29 => Self::Judged(Protocol::Lcsap),
            60 => Self::Judged(Protocol::Ngap),
            19 => Self::Other("RUA"),
            20 => Self::Other("HNBAP"),
            24 => Self::Other("SBc-AP"),
            25 => Self::Other("NBAP"),
            27 => Self::Other("X2AP"),
            43 => Self::Other("M2AP"),
            44 => Self::Other("M3AP"),
            61 => Self::Other("XnAP"),
            62 => Self::Other("F1AP"),
            64 => Self::Other("E1AP"),
            _ => return None,
        })
    }

    /// By the procedure and its IEs, for the messages whose numbers only one protocol has.
    pub fn of(data: &Data) -> Option<Self> {
        let procedure = *data.bytes.get(1)?;
        let elements = value(data)?.after(3);
        let has = |id, sizes: std::ops::RangeInclusive<usize>| {
            ids(elements).any(|(found, size)| found == id && sizes.contains(&size))
        };
        let any = |id| has(id, 1..=usize::MAX);
        // The ids of the two nodes for one handset come first, and then the procedures without.
        let protocol = match procedure {
            _ if has(10, 2..=6) && has(85, 2..=5) => Protocol::Ngap,
            _ if has(0, 2..=5) && has(8, 2..=4) => Protocol::S1ap,
            15 | 25 if any(85) && any(121) => Protocol::Ngap,
            21 if any(27) || any(96) => Protocol::Ngap,
            24 if any(115) => Protocol::Ngap,
            41 if any(114) => Protocol::Ngap,
            3 | 12 if any(8) && any(67) => Protocol::S1ap,
            10 if any(80) && any(43) => Protocol::S1ap,
            17 if any(59) || any(105) => Protocol::S1ap,
            23 if any(99) => Protocol::S1ap,
            0 | 1 | 3 if ids(elements).next() == Some((2, 4)) => Protocol::Lcsap,
            2 if any(19) && any(3) && any(1) => Protocol::Lcsap,
            _ => return None,
        };
        Some(Self::Judged(protocol))
    }

    pub fn protocol(self) -> Option<Protocol> {
        match self {
            Self::Judged(protocol) => Some(protocol),
            Self::Other(_) => None,
        }
    }
}

/// Whether it has the outer form: a kind, a procedure, a criticality, and a value to the end.
pub(in crate::capture::layers) fn is_application_part(data: &Data) -> bool {
    value(data).is_some()
}

fn value<'a>(data: &Data<'a>) -> Option<Data<'a>> {
    let [0x00 | 0x20 | 0x40 | 0x60, _, 0x00 | 0x40 | 0x80, first, ..] = *data.bytes else {
        return None;
    };
    // From 16K on the value comes in fragments, and the first octet counts only the first.
    if (0xc1..=0xc4).contains(&first) {
        return (data.length > 0x4000).then(|| data.after(4));
    }
    let (length, value) = open_type(data.after(3))?;
    value.has_length(length).then_some(value)
}

/// The length that an open type states, and what follows that.
fn open_type(data: Data) -> Option<(usize, Data)> {
    match *data.bytes.first()? {
        short @ ..0x80 => Some((short.into(), data.after(1))),
        _ => Some((usize::from(data.u16(0)? & 0x3fff), data.after(2))),
    }
}

/// The id and size of each IE.
fn ids(mut elements: Data) -> impl Iterator<Item = (u16, usize)> {
    std::iter::from_fn(move || {
        let id = elements.u16(0)?;
        let (size, value) = open_type(elements.after(3))?;
        elements = value.after(size);
        Some((id, size))
    })
}
