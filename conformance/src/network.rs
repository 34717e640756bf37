//! What the capture as a whole shows of the network: which links it covers, and what it lost.

use std::collections::VecDeque;
use std::hash::Hash;
use std::time::Duration;

use foldhash::HashSet;

use crate::message::{Address, Loss, Timestamp};
use crate::vocabulary::{Interface, Number, Role, Token};

/// How many links and nodes are remembered at least. Busy ones are never forgotten.
const REMEMBERED: usize = 4096;
/// How many losses are kept apart. Older ones are merged into one that may touch any link.
const LOSSES_KEPT: usize = 4096;
/// Losses on one link that are this close count as one.
const LOSS_BRIDGE: Duration = Duration::from_secs(1);
/// How many of the latest losses a new one may continue.
const LOSSES_BRIDGED: usize = 16;
const BLANKET_SUBSCRIPTIONS_KEPT: usize = 64;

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
pub struct Memory {
    recent: HashSet<Token>,
    older: HashSet<Token>,
}

impl Memory {
    /// Returns whether it was not among the recent ones.
    pub fn note(&mut self, item: impl Hash) -> bool {
        if self.recent.len() >= REMEMBERED {
            std::mem::swap(&mut self.recent, &mut self.older);
            self.recent.clear();
        }
        self.recent.insert(Token::of(item))
    }

    pub fn holds(&self, item: impl Hash) -> bool {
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
    /// Whether an AMF has asked an LMF without saying about whom.
    pub has_anonymous_sessions: bool,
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

    pub fn note_role(&mut self, node: Address, role: Role) {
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
        self.blanket_subscriptions.truncate(BLANKET_SUBSCRIPTIONS_KEPT - 1);
        self.blanket_subscriptions.push_front((lrf, ecscf, expires));
    }

    pub fn has_blanket_subscription(&self, lrf: Address, ecscf: Address, at: Timestamp) -> bool {
        let holds = |known: &(_, _, Timestamp)| (known.0, known.1) == (lrf, ecscf) && at < known.2;
        self.blanket_subscriptions.iter().any(holds)
    }

    pub fn note_loss(&mut self, loss: &Loss) {
        let ends = |loss: &Loss| (loss.source.address(), loss.destination.address(), loss.reason);
        let continued = self.losses.iter_mut().rev().take(LOSSES_BRIDGED).find(|known| {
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
