//! SCCP: segments joined, and its users told apart.

use sostrace_codec::carrier;
use sostrace_codec::ss7::sccp::{Address, Message, MessageType};
use sostrace_codec::ss7::{Variant, sua};

use super::Carried;
use super::connections::{Connection, Connections};
use crate::capture::Content;
use crate::capture::layers::GiveUp;
use crate::capture::layers::data::{Data, Origin, Route};
use crate::capture::layers::output::Output;
use crate::capture::layers::reassembly::{Joined, Place, Reassembly};
use crate::capture::layers::recognise;
use crate::{LossReason, Protocol};

/// What runs on top of SCCP.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum User {
    Judged(Protocol),
    Management,
    Other(&'static str),
}

impl User {
    const RANAP: Self = Self::Judged(Protocol::Ranap);
    const TCAP: Self = Self::Judged(Protocol::Tcap);

    fn by_subsystem(subsystem: u8) -> Option<Self> {
        Some(match subsystem {
            1 => Self::Management,
            6..=9 | 145 | 147 | 149 => Self::TCAP,
            142 => Self::RANAP,
            143 => Self::Other("RNSAP"),
            249 => Self::Other("PCAP"),
            250..=254 => Self::Other("BSSAP"),
            _ => return None,
        })
    }

    /// By content, or else as `expected` from the subsystem or the connection.
    fn of(data: &Data, in_connection: bool, expected: Option<Self>) -> Option<Self> {
        let counts = |at: usize| {
            data.bytes.get(at).is_some_and(|&n| data.has_length(at + 1 + usize::from(n)))
        };
        match data.bytes {
            _ if matches!(expected, Some(Self::Other("RNSAP" | "PCAP"))) => expected,
            _ if recognise::is_application_part(data) => Some(Self::RANAP),
            _ if in_connection && expected == Some(Self::RANAP) => expected,
            [0, ..] if counts(1) => Some(Self::Other("BSSAP")),
            [1, ..] if counts(2) && expected != Some(Self::Management) => {
                Some(Self::Other("BSSAP"))
            }
            [0xe1..=0xe6 | 0xf6, ..] => Some(Self::Other("ANSI TCAP")),
            bytes if !in_connection && recognise::is_tcap(bytes) => Some(Self::TCAP),
            _ => expected,
        }
    }
}

/// What is known of a user's message before its content is looked at.
#[derive(Clone, Copy)]
struct Context {
    route: Route,
    connection: Option<u64>,
    expected: Option<User>,
    near_gap: bool,
}

/// What the segments of one message share: their route, and a segmentation or local reference.
type Key = (Route, bool, u32);

#[derive(Default)]
pub(super) struct Sccp {
    connections: Connections,
    segments: Reassembly<Key, Context>,
}

impl Sccp {
    pub fn read<'a>(
        &mut self,
        out: &mut Output,
        carried: &Carried<'a>,
        variant: Variant,
        bytes: &'a [u8],
    ) -> Result<Content, carrier::Error> {
        let message = Message::decode(bytes)?;
        let address = |bytes| {
            Address::decode(bytes, variant).ok().filter(|_| carried.part(bytes).cut().is_none())
        };
        let addresses = [address(message.calling), address(message.called)];
        Ok(self.message(out, carried, &message, addresses))
    }

    pub fn read_sua<'a>(
        &mut self,
        out: &mut Output,
        carried: &mut Carried<'a>,
        sua: &sua::Message<'a>,
    ) -> Content {
        // Most messages of a connection have no addresses, so none of them is given point codes.
        if sua.sccp.source_reference.or(sua.sccp.destination_reference).is_none() {
            carried.route.source.point_code = sua.source.and_then(|address| address.point_code);
            carried.route.destination.point_code = sua.destination.and_then(|it| it.point_code);
        }
        self.message(out, carried, &sua.sccp, [sua.source, sua.destination])
    }

    fn message<'a>(
        &mut self,
        out: &mut Output,
        carried: &Carried<'a>,
        message: &Message<'a>,
        [calling, called]: [Option<Address>; 2],
    ) -> Content {
        use MessageType as M;
        let subsystem = |address: Option<Address>| User::by_subsystem(address?.subsystem?);
        let expected = subsystem(called).or(subsystem(calling));
        let mut context = Context {
            route: carried.route,
            connection: None,
            expected,
            near_gap: carried.near_gap,
        };
        let data = carried.part(message.data);
        match message.kind {
            M::UDT | M::XUDT | M::LUDT => {
                let title = |address: Option<Address>| address?.global_title?.digits.to_number();
                context.route.source.global_title = title(calling);
                context.route.destination.global_title = title(called);
                let Some(segment) = message.segmentation else {
                    return deliver(out, carried.origin, &context, data).0;
                };
                let index = u64::from(u8::MAX - segment.remaining);
                let place = Place { index, first: segment.first, last: segment.remaining == 0 };
                let key = (context.route, false, segment.reference);
                self.segment(out, carried.origin, (key, context), place, data)
            }
            // It holds the sender's own message, which must not be taken for one of the receiver's.
            M::UDTS | M::XUDTS | M::LUDTS => {
                out.warn("returned", || {
                    format!("SCCP returned a message undelivered, with cause {}", message.cause)
                });
                Content::Other("SCCP returns")
            }
            kind if kind.name().is_none() => Content::Other("other SCCP"),
            _ => self.in_connection(out, carried.origin, message, context, data),
        }
    }

    fn in_connection(
        &mut self,
        out: &mut Output,
        origin: &Origin,
        message: &Message,
        mut context: Context,
        data: Data,
    ) -> Content {
        let Connection { id, user } =
            self.connections.follow(out, &context.route, message, context.expected);
        if data.length == 0 {
            return Content::Overhead;
        }
        (context.connection, context.expected) = (Some(id), user);
        let key = (context.route, true, message.destination_reference.unwrap_or_default());
        let index = self.segments.next_index(&key);
        if message.more_data || index.is_some() {
            let place = Place {
                index: index.unwrap_or(0),
                first: index.is_none(),
                last: !message.more_data,
            };
            return self.segment(out, origin, (key, context), place, data);
        }
        let (content, found) = deliver(out, origin, &context, data);
        if found != user {
            self.connections.learn(&context.route, message, found);
        }
        content
    }

    fn segment(
        &mut self,
        out: &mut Output,
        origin: &Origin,
        entry: (Key, Context),
        place: Place,
        data: Data,
    ) -> Content {
        let mut joined = self.segments.add(out, entry, place, origin, data);
        joined.iter_mut().for_each(|message| message.context.near_gap |= entry.1.near_gap);
        joined
            .iter()
            .map(|message| deliver_joined(out, message))
            .min()
            .unwrap_or(Content::Signalling)
    }

    pub fn give_up(&mut self, out: &mut Output, which: GiveUp) {
        for message in self.segments.give_up(out, which) {
            deliver_joined(out, &message);
        }
        self.connections.expire(out.clock.now());
    }

    pub fn buffered(&self) -> usize {
        self.segments.buffered()
    }
}

fn deliver_joined(out: &mut Output, message: &Joined<Context>) -> Content {
    deliver(out, &message.origin.get(), &message.context, message.data()).0
}

fn deliver(
    out: &mut Output,
    origin: &Origin,
    context: &Context,
    data: Data,
) -> (Content, Option<User>) {
    let Context { route, connection, expected, near_gap } = context;
    let user = User::of(&data, connection.is_some(), *expected);
    let content = match (user, data.cut()) {
        (Some(User::Management), _) => Content::Overhead,
        (Some(User::Other(name)), _) => Content::Other(name),
        // A connection's segments have no numbers, so only its length shows that one is missing.
        (_, None)
            if *near_gap && connection.is_some() && !recognise::is_application_part(&data) =>
        {
            out.lose(origin, route, LossReason::Gap)
        }
        (Some(User::Judged(protocol)), _) if !data.bytes.is_empty() => {
            let message = origin.message(route, protocol, data);
            out.message(&crate::Message { connection: *connection, ..message })
        }
        (_, Some(reason)) => out.lose(origin, route, reason),
        (_, None) => Content::Other("other SCCP users"),
    };
    (content, user)
}
