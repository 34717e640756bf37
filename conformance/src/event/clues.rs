//! What a message offers for finding its call.

use std::fmt;
use std::net::IpAddr;

use smallvec::SmallVec;
use sostrace_codec::identity::{Imei, Imsi};

use super::{Number, Token};

/// The identities of a caller, as far as they are known.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Caller {
    pub imsi: Option<Imsi>,
    pub imei: Option<Imei>,
    pub msisdn: Option<Number>,
}

impl Caller {
    pub fn is_anonymous(&self) -> bool {
        !self.has_subscription() && self.imei.is_none()
    }

    pub fn has_subscription(&self) -> bool {
        self.imsi.is_some() || self.msisdn.is_some()
    }

    /// Takes from `other` what is still unknown.
    pub fn complete(&mut self, other: &Self) {
        self.imsi = self.imsi.or(other.imsi);
        self.imei = self.imei.or(other.imei);
        self.msisdn = self.msisdn.or(other.msisdn);
    }
}

/// Its most telling identity.
impl fmt::Display for Caller {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (self.msisdn, self.imsi, self.imei) {
            (Some(msisdn), ..) => write!(f, "MSISDN {msisdn}"),
            (_, Some(imsi), _) => write!(f, "IMSI {imsi}"),
            (.., Some(imei)) => write!(f, "IMEI {imei}"),
            _ => f.write_str("an unidentified subscriber"),
        }
    }
}

/// The identities in one message.
#[derive(Clone, Debug)]
pub struct Names {
    pub subscriber: Caller,
    /// Its ESQKs and IMRNs.
    pub keys: SmallVec<[Number; 1]>,
}

/// How a message stands to emergency calls.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Standing {
    /// It begins an emergency call, and after a release a new one.
    Opens,
    /// Only an emergency call has it.
    Emergency,
    /// It ties a connection or an address to a subscriber, for a call that may come.
    Context,
    /// It belongs to the subscriber's emergency call if there is one, now or shortly.
    #[default]
    Related,
    /// Ordinary SIP, which is too plentiful to keep for long.
    Ordinary,
    /// It is of interest only for a call that is known.
    InCall,
    /// It is of interest only in a dialogue that is known.
    InDialog,
}

/// What a message does to the dialogue ids that it carries.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum DialogUse {
    /// It allocates them, so whatever they meant before is over.
    First,
    #[default]
    Ongoing,
    /// It frees them.
    Last,
}

/// Pairs a request with its answer.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct ExchangeId {
    pub id: Token,
    /// Tells apart the invocations of one TCAP dialogue; an abort has none, and answers them all.
    pub invocation: Option<i64>,
    /// Whether `id` is unique by itself, or only among the asker's.
    pub global: bool,
}

impl ExchangeId {
    pub fn global(id: Token) -> Self {
        Self { id, invocation: None, global: true }
    }

    pub fn of_asker(id: Token) -> Self {
        Self { id, invocation: None, global: false }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Pairing {
    Asks(ExchangeId),
    Answers(ExchangeId),
}

#[derive(Clone, Debug, Default)]
pub struct Clues {
    pub standing: Standing,
    pub caller: Caller,
    /// The caller's SIP user name, where that is no number.
    pub name: Option<Token>,
    /// The caller's Contact, which a callback may be addressed to.
    pub contact: Option<Token>,
    /// Whom an ordinary INVITE calls, in the forms of `name` and of `contact`.
    pub called_names: [Option<Token>; 2],
    /// Whether `caller.msisdn` stands where an ESQK may stand too.
    pub msisdn_in_doubt: bool,
    /// The S-TMSI that a UE names itself by, or that it is being given.
    pub temporary: Option<Token>,
    pub ue_addresses: SmallVec<[IpAddr; 1]>,
    /// Call-IDs, connections, sessions and circuits.
    pub dialogs: SmallVec<[Token; 2]>,
    pub dialog_use: DialogUse,
    /// Further numbers that the call goes by, which need not be the caller's own.
    pub aliases: SmallVec<[Number; 1]>,
    /// ESQKs and IMRNs that this message hands out or passes on.
    pub routing_numbers: SmallVec<[Number; 1]>,
    /// Numbers that the call is routed to, any of which may be an IMRN or a VDN.
    pub called: SmallVec<[Number; 1]>,
    /// A location URI's path or an LPP routing identifier. Nothing makes either unique.
    pub references: SmallVec<[Token; 1]>,
    pub exchange: Option<Pairing>,
}
