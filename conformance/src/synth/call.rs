//! The script of one call: its clock, its state, and the messages that it has sent so far.

use std::cell::Cell;
use std::iter::Peekable;
use std::net::{IpAddr, SocketAddr};
use std::rc::Rc;
use std::time::Duration;

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::caller::{Caller, Place};
use super::drive::Crossings;
use super::message::Encoded;
use super::network::{CALLERS_PER_TRUNK, Node};
use super::schedule::{Packet, Scheduled, Stream};
use super::{Fault, Synth, SynthError};
use crate::capture::write::into_ipv6;
use crate::{Endpoint, Protocol, Timestamp};

const CIRCUITS_PER_CALLER: u64 = 4;

/// What a node does between two messages, in microseconds.
const PROCESSING: std::ops::Range<u64> = 4_000..25_000;

pub(super) type Sequel = Box<dyn FnOnce(&mut Call)>;

/// The MSC or SGSN that serves the caller, and its connection to the radio network.
#[derive(Clone, Copy)]
pub(super) struct Serving {
    pub node: Node,
    pub iu: u64,
    /// It has told the GMLC of itself, so the HSS need not be asked.
    pub is_announced: bool,
}

/// How the call reaches its PSAP, and how that names it to the LRF.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum WayToPsap {
    /// Over SIP, with an ESQK for MLP.
    Sip,
    /// Over SIP, with a location URI for HELD.
    SipWithUri,
    /// Through the MGCF, with nothing but the ESQK.
    Isup,
}

pub(super) struct Call {
    pub settings: Synth,
    pub index: u64,
    pub now: Timestamp,
    pub random: ChaCha8Rng,
    pub caller: Caller,
    pub place: Place,
    /// The crossings still to come, on a long drive.
    pub route: Option<Peekable<Crossings>>,
    pub psap: Node,
    pub delivery: WayToPsap,
    /// The PSAP has been given the ESQK.
    pub has_key: bool,
    pub serving: Serving,
    pub mme: Node,
    /// The functions of the 5G core talk through an SCP.
    pub has_scp: bool,
    /// The node that served the caller before the last transfer.
    pub former: Option<Node>,
    /// The fault that is still to be made.
    fault: Option<&'static Fault>,
    ids: u64,
    circuits: u64,
    talk_ends: Rc<Cell<Timestamp>>,
    events: Vec<(Timestamp, Scheduled)>,
    sequel: Option<Sequel>,
    error: Option<SynthError>,
}

impl Call {
    pub fn new(settings: Synth, index: u64, now: Timestamp) -> Self {
        let mut random = ChaCha8Rng::seed_from_u64(settings.seed);
        random.set_stream(index);
        Self {
            settings,
            index,
            now,
            caller: Caller::new(settings.seed, index),
            place: Place::random(&mut random),
            psap: if random.random() { Node::NorthPsap } else { Node::SouthPsap },
            random,
            route: None,
            delivery: WayToPsap::Sip,
            has_key: false,
            serving: Serving { node: Node::Sgsn, iu: 0, is_announced: false },
            mme: Node::Mme,
            has_scp: false,
            former: None,
            fault: settings.fault,
            ids: 0,
            circuits: 0,
            talk_ends: Rc::default(),
            events: Vec::new(),
            sequel: None,
            error: None,
        }
    }

    /// Whether the call makes the fault with this name here. It does so at its first chance only.
    pub fn breaks(&mut self, name: &str) -> bool {
        self.fault.take_if(|fault| fault.name == name).is_some()
    }

    /// The same for a name in two parts, where one piece of a flow serves several steps.
    pub fn breaks_as(&mut self, rule: &str, suffix: &str) -> bool {
        self.fault.take_if(|fault| fault.name.strip_prefix(rule) == Some(suffix)).is_some()
    }

    /// Whether that fault is still to come, for a flow that has to prepare for it.
    pub fn will_break(&self, name: &str) -> bool {
        self.fault.is_some_and(|fault| fault.name == name)
    }

    /// Someone who is not calling.
    pub fn stranger(&self) -> Caller {
        Caller::new(!self.settings.seed, self.index)
    }

    /// Does something under other identities.
    pub fn posing_as<R>(&mut self, caller: Caller, act: impl FnOnce(&mut Self) -> R) -> R {
        let own = std::mem::replace(&mut self.caller, caller);
        let result = act(self);
        self.caller = own;
        result
    }

    pub fn wait(&mut self, seconds: f64) {
        self.now += Duration::from_secs_f64(seconds);
    }

    /// Waits for between three and five quarters of this time.
    pub fn wait_about(&mut self, seconds: f64) {
        let share = self.random.random_range(0.75..1.25);
        self.wait(seconds * share);
    }

    /// Waits until `seconds` after `start`, unless that is past.
    pub fn wait_from(&mut self, start: Timestamp, seconds: f64) {
        self.now = self.now.max(start + Duration::from_secs_f64(seconds));
    }

    /// Lets something happen `seconds` from now, while the flow goes on.
    pub fn meanwhile(&mut self, seconds: f64, aside: impl FnOnce(&mut Self)) {
        let now = self.now;
        self.wait(seconds);
        aside(self);
        self.now = now;
    }

    /// Goes on with `sequel` once all so far is written, so that a long call is never held whole.
    pub fn then(&mut self, sequel: impl FnOnce(&mut Self) + 'static) {
        self.sequel = Some(Box::new(sequel));
    }

    /// Moves the caller to where the route has them now, and tells whether it goes on.
    pub fn follow_route(&mut self) -> bool {
        let Some(route) = &mut self.route else { return false };
        while let Some((_, place)) = route.next_if(|(time, _)| *time <= self.now) {
            self.place = place;
        }
        route.peek().is_some()
    }

    /// A number that no other connection of the capture has.
    pub fn connection(&mut self) -> u64 {
        self.ids += 1;
        self.index << 32 | self.ids
    }

    /// A number that no other dialogue in progress has.
    pub fn id(&mut self) -> u32 {
        self.ids += 1;
        ((self.index << 8 | self.ids & 0xff) as u32).wrapping_mul(0x9e37_79b9)
    }

    /// A circuit that no other call in progress has on the same trunk.
    pub fn circuit(&mut self) -> u16 {
        self.circuits += 1;
        let first = self.index % CALLERS_PER_TRUNK * CIRCUITS_PER_CALLER + 1;
        (first + self.circuits % CIRCUITS_PER_CALLER) as u16
    }

    /// A tag, a branch or the like.
    pub fn token(&mut self) -> String {
        format!("{:016x}", self.random.random::<u64>())
    }

    pub fn ip(&self, node: Node) -> IpAddr {
        let address = node.address(self.index);
        if self.settings.transport.ipv6 { into_ipv6(address).into() } else { address.into() }
    }

    /// A new address at which `node` takes RTP.
    pub fn media_address(&mut self, node: Node) -> SocketAddr {
        SocketAddr::new(self.ip(node), 2 * self.random.random_range(8_192..24_576))
    }

    /// Starts RTP between two addresses, in place of any before.
    pub fn talk(&mut self, ends: [SocketAddr; 2]) {
        self.fall_silent();
        self.talk_ends = Rc::new(Cell::new(self.now.saturating_add(self.settings.rtp)));
        let stream = Stream { ends, until: self.talk_ends.clone(), sequence: self.random.random() };
        self.events.push((self.now, Scheduled::Rtp(stream)));
    }

    pub fn fall_silent(&mut self) {
        self.talk_ends.set(self.talk_ends.get().min(self.now));
    }

    pub fn send(&mut self, from: Node, to: Node, protocol: Protocol, bytes: Encoded) {
        self.send_with(from, to, protocol, bytes, |_| {});
    }

    /// Sends a message whose connection or HTTP head `complete` fills in.
    pub fn send_with(
        &mut self,
        from: Node,
        to: Node,
        protocol: Protocol,
        bytes: Encoded,
        complete: impl FnOnce(&mut Packet),
    ) {
        self.now += Duration::from_micros(self.random.random_range(PROCESSING));
        let ends = [from, to].map(|node| Endpoint {
            ip: Some(self.ip(node)),
            global_title: (protocol == Protocol::Map).then(|| node.number(self.index)),
            ..Endpoint::default()
        });
        match bytes {
            Ok(bytes) => {
                let mut packet = Packet::new(ends, protocol, bytes);
                complete(&mut packet);
                self.events.push((self.now, Scheduled::Packet(Box::new(packet))));
            }
            Err(cause) => _ = self.error.get_or_insert(SynthError::Encoding { protocol, cause }),
        }
    }

    pub fn send_between_ports(
        &mut self,
        ends: [(Node, u16); 2],
        protocol: Protocol,
        bytes: Encoded,
    ) {
        let [(from, from_port), (to, to_port)] = ends;
        self.send_with(from, to, protocol, bytes, |packet| {
            (packet.ends[0].port, packet.ends[1].port) = (from_port, to_port);
        });
    }

    pub fn close(&mut self, connection: u64) {
        self.events.push((self.now, Scheduled::Close(connection)));
    }

    /// What the script has sent, and the call itself if there is more to come.
    pub fn into_events(mut self) -> Result<Vec<(Timestamp, Scheduled)>, SynthError> {
        let mut events = std::mem::take(&mut self.events);
        if let Some(error) = self.error.take() {
            return Err(error);
        }
        if let Some(sequel) = self.sequel.take() {
            events.push((self.now, Scheduled::Resume(Box::new(self), sequel)));
        }
        Ok(events)
    }
}
