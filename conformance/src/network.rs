//! What the capture as a whole shows of the network: which links it covers, and what it lost.

use std::collections::VecDeque;
use std::fmt;
use std::hash::Hash;
use std::time::Duration;

use foldhash::HashSet;
use serde::{Deserialize, Serialize};

use crate::event::{Number, Token};
use crate::message::{Address, Loss, Timestamp};

/// How many links and nodes are remembered at least. Busy ones are never forgotten.
const REMEMBERED: usize = 4096;
/// How many losses are kept apart. Older ones are merged into one that may touch any link.
const LOSSES_KEPT: usize = 4096;
/// Losses on one link that are this close count as one.
const LOSS_BRIDGE: Duration = Duration::from_secs(1);

/// A kind of link, by its 3GPP reference point where it has one.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Deserialize)]
pub enum Interface {
    #[serde(rename = "SIP")]
    Sip,
    /// MLP and HELD.
    Le,
    /// MAP between GMLC and HSS.
    Lh,
    /// MAP between GMLC and MSC or SGSN.
    Lg,
    Iu,
    Gn,
    #[serde(rename = "ISUP")]
    Isup,
    #[serde(rename = "SLg")]
    Slg,
    #[serde(rename = "SLh")]
    Slh,
    #[serde(rename = "SLs")]
    Sls,
    S6a,
    Cx,
    #[serde(rename = "SUPL")]
    Supl,
    /// S1AP, or EPS NAS alone.
    S1,
    /// NGAP, or 5GS NAS alone.
    N2,
    /// LPP without a carrier.
    #[serde(rename = "LPP")]
    Lpp,
}

/// What a node does in a call.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Role {
    /// The caller's handset.
    #[serde(rename = "UE")]
    Ue,
    /// An RNC, eNB or gNB.
    #[serde(rename = "RAN")]
    Ran,
    /// The serving node of a circuit-switched call.
    #[serde(rename = "MSC")]
    Msc,
    /// The serving node in GPRS and UMTS.
    #[serde(rename = "SGSN")]
    Sgsn,
    /// The serving node in LTE.
    #[serde(rename = "MME")]
    Mme,
    /// The serving node in 5G.
    #[serde(rename = "AMF")]
    Amf,
    /// The packet gateway.
    #[serde(rename = "GGSN")]
    Ggsn,
    /// The gateway between ISUP and SIP.
    #[serde(rename = "MGCF")]
    Mgcf,
    /// The UE's first SIP proxy.
    #[serde(rename = "P-CSCF")]
    PCscf,
    /// The registrar.
    #[serde(rename = "S-CSCF")]
    SCscf,
    /// The anchor of voice call continuity.
    #[serde(rename = "CCCF")]
    Cccf,
    /// The proxy that routes emergency calls.
    #[serde(rename = "E-CSCF")]
    ECscf,
    /// The HSS or HLR.
    #[serde(rename = "HSS")]
    Hss,
    /// The control-plane location server.
    #[serde(rename = "E-SMLC")]
    ESmlc,
    /// The SUPL location server.
    #[serde(rename = "SLP")]
    Slp,
    /// The gateway mobile location centre.
    #[serde(rename = "GMLC")]
    Gmlc,
    /// The location retrieval function.
    #[serde(rename = "LRF")]
    Lrf,
    /// The public safety answering point.
    #[serde(rename = "PSAP")]
    Psap,
}

impl fmt::Display for Role {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.serialize(f)
    }
}

/// Where a message would pass: from a known node, to another that may be unknown.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Link {
    pub interface: Interface,
    pub near: Address,
    pub far: Option<Address>,
}

impl Link {
    pub fn between(interface: Interface, one: Address, other: Address) -> Self {
        Self { interface, near: one.min(other), far: Some(one.max(other)) }
    }

    pub fn at(interface: Interface, node: Address) -> Self {
        Self { interface, near: node, far: None }
    }

    /// Whether traffic between these two nodes may be on this link.
    pub fn joins(&self, one: Address, other: Address) -> bool {
        let ends = |near: Address, far: Address| {
            self.near == near && self.far.is_none_or(|own| own == far)
        };
        ends(one, other) || ends(other, one)
    }
}

/// A set of bounded size that forgets what has not come up for longest.
#[derive(Default)]
struct Memory {
    recent: HashSet<Token>,
    older: HashSet<Token>,
}

impl Memory {
    /// Returns whether it was not among the recent ones.
    fn note(&mut self, item: impl Hash) -> bool {
        if self.recent.len() >= REMEMBERED {
            std::mem::swap(&mut self.recent, &mut self.older);
            self.recent.clear();
        }
        self.recent.insert(Token::of(item))
    }

    fn holds(&self, item: impl Hash) -> bool {
        let token = Token::of(item);
        self.recent.contains(&token) || self.older.contains(&token)
    }
}

#[derive(Default)]
pub struct Network {
    links: Memory,
    roles: Memory,
    transfer_numbers: Memory,
    /// LRFs that subscribed to all dialogs of an E-CSCF, with that E-CSCF and the expiry.
    blanket_subscriptions: VecDeque<(Address, Address, Timestamp)>,
    losses: VecDeque<Loss>,
    /// The span of the losses that no longer fit.
    forgotten_losses: Option<Loss>,
}

impl Network {
    pub fn observe(&mut self, interface: Interface, one: Address, other: Address) {
        if self.links.note(Link::between(interface, one, other)) {
            self.links.note(Link::at(interface, one));
            self.links.note(Link::at(interface, other));
        }
    }

    pub fn covers(&self, link: Link) -> bool {
        self.links.holds(link)
    }

    pub fn cast(&mut self, node: Address, role: Role) {
        self.roles.note((node, role));
    }

    pub fn knows_as(&self, node: Address, role: Role) -> bool {
        self.roles.holds((node, role))
    }

    pub fn note_vdn(&mut self, vdn: Number) {
        self.transfer_numbers.note(vdn);
    }

    pub fn is_vdn(&self, number: Number) -> bool {
        self.transfer_numbers.holds(number)
    }

    pub fn note_blanket_subscription(&mut self, lrf: Address, ecscf: Address, expires: Timestamp) {
        self.blanket_subscriptions.retain(|known| (known.0, known.1) != (lrf, ecscf));
        self.blanket_subscriptions.truncate(63);
        self.blanket_subscriptions.push_front((lrf, ecscf, expires));
    }

    pub fn has_blanket_subscription(&self, lrf: Address, ecscf: Address, at: Timestamp) -> bool {
        let holds = |known: &(_, _, Timestamp)| (known.0, known.1) == (lrf, ecscf) && at < known.2;
        self.blanket_subscriptions.iter().any(holds)
    }

    pub fn note_loss(&mut self, loss: &Loss) {
        let ends = |loss: &Loss| (loss.source.address(), loss.destination.address(), loss.reason);
        let continued = self.losses.iter_mut().rev().take(16).find(|known| {
            ends(known) == ends(loss)
                && known.since <= loss.since
                && loss.since <= known.until.saturating_add(LOSS_BRIDGE)
        });
        if let Some(known) = continued {
            known.until = known.until.max(loss.until);
            return;
        }
        self.losses.push_back(*loss);
        if self.losses.len() > LOSSES_KEPT
            && let Some(oldest) = self.losses.pop_front()
        {
            let forgotten = self.forgotten_losses.get_or_insert(oldest);
            forgotten.until = forgotten.until.max(oldest.until);
        }
    }

    /// The losses that overlap a span of time.
    pub fn losses(&self, since: Timestamp, until: Timestamp) -> impl Iterator<Item = &Loss> {
        self.losses.iter().filter(move |loss| loss.overlaps(since, until))
    }

    /// A stand-in for losses in the span whose links are no longer known.
    pub fn forgotten_loss(&self, since: Timestamp, until: Timestamp) -> Option<&Loss> {
        self.forgotten_losses.as_ref().filter(|loss| loss.overlaps(since, until))
    }
}
