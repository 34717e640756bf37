//! The header names that a message indexes.

use std::fmt;

use super::scan;

macro_rules! names {
    ($($variant:ident $text:literal,)*) => {
        /// A header name that [`Message`](super::Message) finds without searching.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
        #[non_exhaustive]
        pub enum Name {
            $(#[doc = concat!("`", $text, "`")] $variant,)*
        }

        impl Name {
            pub(super) const ALL: &[Self] = &[$(Self::$variant),*];

            /// The name in full, as its standard spells it.
            pub const fn as_str(self) -> &'static str {
                match self {
                    $(Self::$variant => $text,)*
                }
            }
        }
    };
}

names! {
    Accept "Accept",
    Allow "Allow",
    AllowEvents "Allow-Events",
    CallId "Call-ID",
    CallInfo "Call-Info",
    Contact "Contact",
    ContentDisposition "Content-Disposition",
    ContentEncoding "Content-Encoding",
    ContentId "Content-ID",
    ContentLength "Content-Length",
    ContentType "Content-Type",
    CSeq "CSeq",
    Date "Date",
    Event "Event",
    Expires "Expires",
    From "From",
    Geolocation "Geolocation",
    GeolocationError "Geolocation-Error",
    GeolocationRouting "Geolocation-Routing",
    HistoryInfo "History-Info",
    MaxForwards "Max-Forwards",
    MinExpires "Min-Expires",
    PAccessNetworkInfo "P-Access-Network-Info",
    PAssertedIdentity "P-Asserted-Identity",
    PAssociatedUri "P-Associated-URI",
    PChargingVector "P-Charging-Vector",
    PPreferredIdentity "P-Preferred-Identity",
    Path "Path",
    Priority "Priority",
    ProxyRequire "Proxy-Require",
    Reason "Reason",
    RecordRoute "Record-Route",
    Require "Require",
    ResourcePriority "Resource-Priority",
    RetryAfter "Retry-After",
    Route "Route",
    ServiceRoute "Service-Route",
    Subject "Subject",
    SubscriptionState "Subscription-State",
    Supported "Supported",
    To "To",
    Unsupported "Unsupported",
    Via "Via",
    Warning "Warning",
}

const SLOTS: usize = 256;

/// An open-addressed table of the full names.
static TABLE: [Option<(Name, &[u8])>; SLOTS] = {
    let mut table = [None; SLOTS];
    let mut index = 0;
    while index < Name::ALL.len() {
        let spelling = Name::ALL[index].as_str().as_bytes();
        let mut slot = home_slot(spelling);
        while table[slot].is_some() {
            slot = (slot + 1) % SLOTS;
        }
        table[slot] = Some((Name::ALL[index], spelling));
        index += 1;
    }
    table
};

const fn home_slot(name: &[u8]) -> usize {
    let (first, last) = (name[0] | 0x20, name[name.len() - 1] | 0x20);
    (name.len() % SLOTS * 31 + first as usize * 7 + last as usize) % SLOTS
}

impl Name {
    /// Looks up a full or compact name, in any case.
    #[inline]
    pub fn lookup(name: impl AsRef<[u8]>) -> Option<Self> {
        let name = name.as_ref();
        let mut slot = match name {
            [] => return None,
            [letter] => return Self::compact(*letter),
            _ => home_slot(name),
        };
        loop {
            let (candidate, spelling) = TABLE[slot]?;
            if scan::is_same(spelling, name) || spelling.eq_ignore_ascii_case(name) {
                return Some(candidate);
            }
            slot = (slot + 1) % SLOTS;
        }
    }

    fn compact(letter: u8) -> Option<Self> {
        Some(match letter.to_ascii_lowercase() {
            b'c' => Self::ContentType,
            b'e' => Self::ContentEncoding,
            b'f' => Self::From,
            b'i' => Self::CallId,
            b'k' => Self::Supported,
            b'l' => Self::ContentLength,
            b'm' => Self::Contact,
            b'o' => Self::Event,
            b's' => Self::Subject,
            b't' => Self::To,
            b'u' => Self::AllowEvents,
            b'v' => Self::Via,
            _ => return None,
        })
    }
}

impl AsRef<str> for Name {
    fn as_ref(&self) -> &str {
        self.as_str()
    }
}

impl fmt::Display for Name {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.as_str())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_name_is_found_in_any_case() {
        for &name in Name::ALL {
            assert_eq!(Name::lookup(name.as_str().to_uppercase()), Some(name));
            assert_eq!(Name::lookup(format!("{name}x")), None);
        }
    }
}
