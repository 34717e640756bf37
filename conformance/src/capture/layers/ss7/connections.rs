//! Giving both directions of an SCCP connection one id.
//!
//! Each end has its own local reference, and a data message names only the receiver's. The messages
//! that set up, test and release a connection name both.

use sostrace_codec::ss7::sccp::{Message, MessageType};

use super::sccp::User;
use crate::capture::layers::clock::Elapsed;
use crate::capture::layers::data::{Route, undirected};
use crate::capture::layers::output::Output;
use crate::capture::layers::table::Table;
use crate::capture::limits;
use crate::{Address, Endpoint};

#[derive(Clone, Copy)]
pub(super) struct Connection {
    pub id: u64,
    pub user: Option<User>,
}

/// A local reference, with the node that chose it and that node's peer.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct End {
    owner: Address,
    peer: Address,
    reference: u32,
}

impl End {
    /// The sender's end and the receiver's, as far as `message` names them.
    fn of(route: &Route, message: &Message) -> [Option<Self>; 2] {
        // Point codes stay the same when load is shared over several associations.
        let by_code = route.source.point_code != route.destination.point_code;
        let node = |endpoint: &Endpoint| match (endpoint.point_code, endpoint.ip) {
            (Some(code), _) if by_code => Address::PointCode(code),
            (_, ip) => ip.map_or(Address::Unknown, Address::Ip),
        };
        let (source, destination) = (node(&route.source), node(&route.destination));
        let end =
            |owner, peer, reference: Option<u32>| Some(Self { owner, peer, reference: reference? });
        [
            end(source, destination, message.source_reference),
            end(destination, source, message.destination_reference),
        ]
    }

    fn opposite(&self, reference: u32) -> Self {
        Self { owner: self.peer, peer: self.owner, reference }
    }
}

#[derive(Clone, Copy)]
struct State {
    connection: Connection,
    /// The other end's reference.
    partner: Option<u32>,
    released: bool,
    /// Whether data has been sent to it while its partner was unknown.
    is_stray: bool,
}

/// What is known of all connections between two nodes.
#[derive(Clone, Copy, Default)]
struct Link {
    user: Option<User>,
    /// For each node, how many of its references lack a partner, and the last of them.
    strays: [(u32, u32); 2],
}

#[derive(Default)]
pub(super) struct Connections {
    ends: Table<End, State>,
    links: Table<[Address; 2], Link>,
}

impl Connections {
    /// The connection that `message` belongs to. `named` is the user that its addresses name.
    pub fn follow(
        &mut self,
        out: &mut Output,
        route: &Route,
        message: &Message,
        named: Option<User>,
    ) -> Connection {
        use MessageType as M;
        self.ends.make_room(out, "SCCP connection ends");
        let idle = out.clock.now() + limits::SIGNALLING_IDLE;
        let [from, to] = End::of(route, message);
        if let (M::DT1, Some(to)) = (message.kind, to)
            && let Some((state, deadline)) = self.ends.get_mut(&to)
            && (state.partner.is_some() && !state.released)
        {
            *deadline = idle;
            return state.connection;
        }
        let known = |end: Option<End>| self.ends.get(&end?).copied();
        let known = match message.kind {
            // Only a copy of the request, on its next hop, finds its reference unanswered.
            M::CR => known(from).filter(|it| it.partner.is_none() && !it.released && !it.is_stray),
            M::CC => known(to)
                .filter(|it| it.partner.is_none() || it.partner == message.source_reference),
            _ => known(to).or(known(from)),
        };
        let mut state = known.unwrap_or_else(|| self.open(out, from.or(to), named));
        if let (None, Some(to), None) = (from, to, state.partner) {
            self.guess_partner(out, to, &mut state);
        }
        state.released |= matches!(message.kind, M::RLSD | M::RLC | M::CREF);
        let deadline = if state.released { out.clock.now() + limits::CLOSED_IDLE } else { idle };
        let partner = || Some(to?.opposite(state.partner?));
        for (end, other) in [(from.or_else(partner), to), (to, from.or_else(partner))] {
            let Some(end) = end else { continue };
            self.store(
                end,
                State { partner: other.map(|other| other.reference), ..state },
                deadline,
            );
        }
        state.connection
    }

    fn open(&mut self, out: &mut Output, end: Option<End>, named: Option<User>) -> State {
        let usual = end.and_then(|end| self.links.get(&undirected([end.owner, end.peer]).0)?.user);
        let connection = Connection { id: out.new_connection(), user: named.or(usual) };
        State { connection, partner: None, released: false, is_stray: false }
    }

    /// Where the setup was not captured, pairs two references if neither has another candidate.
    fn guess_partner(&mut self, out: &Output, end: End, state: &mut State) {
        let (nodes, side) = undirected([end.owner, end.peer]);
        self.links.make_room_quietly();
        let (link, deadline) = self.links.entry(nodes, Link::default);
        *deadline = out.clock.now() + limits::SIGNALLING_IDLE;
        if !state.is_stray {
            state.is_stray = true;
            link.strays[side] = (link.strays[side].0 + 1, end.reference);
        }
        if let (1, (1, reference)) = (link.strays[side].0, link.strays[1 - side])
            && let Some(other) =
                self.ends.get(&end.opposite(reference)).filter(|it| it.partner.is_none())
        {
            link.strays = Default::default();
            state.partner = Some(reference);
            state.connection = std::cmp::min_by_key(state.connection, other.connection, |it| it.id);
        }
    }

    fn store(&mut self, end: End, mut state: State, deadline: Elapsed) {
        let was_stray = self.ends.get(&end).is_some_and(|old| old.is_stray);
        let (nodes, side) = undirected([end.owner, end.peer]);
        let is_settled = state.partner.is_some() || state.released;
        if is_settled {
            if let Some((link, _)) = self.links.get_mut(&nodes).filter(|_| was_stray) {
                link.strays[side].0 = link.strays[side].0.saturating_sub(1);
            }
            state.is_stray = false;
        }
        self.ends.insert(end, state, deadline);
    }

    /// Notes what the content of `message` showed its connection, and so its link, to carry.
    pub fn learn(&mut self, route: &Route, message: &Message, user: Option<User>) {
        for end in End::of(route, message).into_iter().flatten() {
            let Some((state, &mut deadline)) = self.ends.get_mut(&end) else { continue };
            state.connection.user = user;
            self.links.make_room_quietly();
            let link = self.links.entry(undirected([end.owner, end.peer]).0, Link::default);
            (link.0.user, *link.1) = (user, deadline.max(*link.1));
        }
    }

    pub fn expire(&mut self, now: Elapsed) {
        self.ends.forget(now);
        self.links.forget(now);
    }
}
