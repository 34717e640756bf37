//! Finds calls by the keys that their messages carried.

use std::collections::hash_map::Entry;
use std::net::{IpAddr, Ipv6Addr};

use foldhash::HashMap;
use smallvec::SmallVec;
use sostrace_codec::identity::{Imei, Imsi};

use super::GroupId;
use crate::event::{Clues, Event, Fact, Number, Token};
use crate::message::Address;
use crate::vocabulary::Interface;

/// A key that more calls than this share tells nothing, so the oldest lose it.
const MOST_HOLDERS: usize = 32;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Key {
    /// An IMSI, an IMEI, an S-TMSI, a SIP user name or a Contact.
    Identity(Token),
    /// An MSISDN, an ESQK or an IMRN.
    Number(Number),
    UeAddress(Token),
    Dialog(Token),
    Reference(Token),
    /// A GMLC or a serving node that takes part in locating the caller.
    Locator(Token),
    /// A request that awaits its answer.
    Request(Token),
}

impl Key {
    pub fn imsi(imsi: Imsi) -> Self {
        Self::Identity(Token::of(("imsi", imsi)))
    }

    pub fn imei(imei: Imei) -> Self {
        Self::Identity(Token::of(("imei", imei)))
    }

    pub fn ue_address(address: IpAddr) -> Self {
        // A UE is given a whole /64, and picks addresses in it.
        Self::UeAddress(match address.to_canonical() {
            IpAddr::V4(address) => Token::of(address),
            IpAddr::V6(address) if address.is_unicast_link_local() => {
                return Self::interface_id(address);
            }
            IpAddr::V6(address) => Token::of(address.to_bits() >> 64),
        })
    }

    /// NAS gives a UE the lower half of its IPv6 address, and never the prefix.
    fn interface_id(address: Ipv6Addr) -> Self {
        Self::UeAddress(Token::of(("interface id", address.to_bits() as u64)))
    }

    /// The keys under which the holder of an address may be known.
    pub fn of_ue_address(address: IpAddr) -> impl Iterator<Item = Self> {
        let by_half = match address.to_canonical() {
            IpAddr::V6(own) if !own.is_unicast_link_local() => Some(Self::interface_id(own)),
            _ => None,
        };
        [Self::ue_address(address)].into_iter().chain(by_half)
    }

    pub fn locator(node: Address) -> Self {
        Self::Locator(Token::of(("locator", node)))
    }

    pub fn of_subscriber(clues: &Clues) -> impl Iterator<Item = Self> {
        let numbers = clues.caller.msisdn.into_iter().chain(clues.aliases.iter().copied());
        let identities =
            clues.caller.imsi.map(Self::imsi).into_iter().chain(clues.caller.imei.map(Self::imei));
        let names = clues.name.into_iter().chain(clues.temporary).map(Self::Identity);
        identities.chain(names).chain(numbers.map(Self::Number))
    }

    /// The nodes that may be locating the caller, as a request shows.
    pub fn of_locators(event: &Event) -> impl Iterator<Item = Self> {
        let nodes = match event.fact {
            Fact::Query(_) => [Some(event.to()), None],
            // Any node that gets the INVITE may be the LRF, or ask LoST.
            Fact::Sip(ref sip) if sip.invite().is_some_and(|own| own.emergency) => {
                [Some(event.to()), None]
            }
            Fact::RoutingQuery => [Some(event.from()), None],
            Fact::Locate(_) if !matches!(event.interface, Interface::Sls | Interface::Nl1) => {
                [Some(event.from()), Some(event.to())]
            }
            Fact::Locate(_) => [Some(event.from()), None],
            _ => [None, None],
        };
        let is_at_lmf = event.interface == Interface::Nl1 && event.locate().is_some();
        let session = is_at_lmf.then(|| Self::session_between(event.from(), event.to()));
        nodes.into_iter().flatten().map(Self::locator).chain(session)
    }

    /// An AMF and the LMF that it asks, in either order.
    pub fn session_between(one: Address, other: Address) -> Self {
        Self::Locator(Token::of(("session", one.min(other), one.max(other))))
    }

    pub fn matches(self, other: Self) -> bool {
        match (self, other) {
            (Self::Number(own), Self::Number(theirs)) => own.matches(theirs),
            _ => self == other,
        }
    }

    fn bucket(self) -> u64 {
        match self {
            Self::Number(number) => number.last_digits(),
            Self::Request(token) => !token.bits(),
            Self::Identity(token)
            | Self::UeAddress(token)
            | Self::Dialog(token)
            | Self::Locator(token)
            | Self::Reference(token) => token.bits(),
        }
    }
}

/// Lists a call once for each of its keys. Numbers that end alike share a list.
#[derive(Default)]
pub struct Index(HashMap<u64, SmallVec<[GroupId; 2]>>);

impl Index {
    pub fn insert(&mut self, key: Key, call: GroupId) {
        let holders = self.0.entry(key.bucket()).or_default();
        if holders.len() == MOST_HOLDERS {
            holders.remove(0);
        }
        holders.push(call);
    }

    pub fn remove(&mut self, key: Key, call: GroupId) {
        if let Entry::Occupied(mut entry) = self.0.entry(key.bucket()) {
            if let Some(index) = entry.get().iter().position(|holder| *holder == call) {
                entry.get_mut().remove(index);
            }
            if entry.get().is_empty() {
                entry.remove();
            }
        }
    }

    /// The calls that may hold the key, the latest to take it first.
    pub fn candidates(&self, key: Key) -> impl Iterator<Item = GroupId> {
        self.0.get(&key.bucket()).into_iter().flatten().rev().copied()
    }
}
