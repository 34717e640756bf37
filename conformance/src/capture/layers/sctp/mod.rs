//! SCTP: bundling, fragments, retransmissions and multi-homing.
//!
//! A whole message is handed on at once, even behind a gap: one association carries many calls, and
//! holding them all back would put them out of order with the other interfaces.

mod association;
mod user;

use association::{Associations, Key, Seen};
use user::User;

use super::GiveUp;
use super::data::{Data, Hosts, Origin, Route};
use super::output::Output;
use super::reassembly::{Joined, Place, Reassembly};
use super::ss7::Ss7;
use crate::capture::Content;

const HEADER: usize = 12;
const DATA: u8 = 0;
const INIT: u8 = 1;
const INIT_ACK: u8 = 2;
const SACK: u8 = 3;
const INTERLEAVED_DATA: u8 = 64;
const FORWARD_TSN: u8 = 192;

/// A DATA or I-DATA chunk.
struct Chunk<'a> {
    tsn: u32,
    /// The stream and the number in it, which the fragments of a message share.
    message: (u16, u32),
    /// The number of an I-DATA fragment. Those of DATA go by their TSNs.
    fragment: Option<u32>,
    first: bool,
    last: bool,
    identifier: u32,
    data: Data<'a>,
}

impl<'a> Chunk<'a> {
    fn read(chunk: Data<'a>) -> Option<Self> {
        const UNORDERED: u8 = 4;
        let &[kind, flags] = chunk.bytes.first_chunk()?;
        let (tsn, stream) = (chunk.u32(4)?, chunk.u16(8)?);
        let (first, last) = (flags & 2 != 0, flags & 1 != 0);
        let (number, fragment, identifier, header) = if kind == DATA {
            let number = if flags & UNORDERED == 0 { chunk.u16(10)?.into() } else { u32::MAX };
            (number, None, chunk.u32(12)?, 16)
        } else if first {
            (chunk.u32(12)?, Some(0), chunk.u32(16)?, 20)
        } else {
            (chunk.u32(12)?, Some(chunk.u32(16)?), 0, 20)
        };
        let data = chunk.after(header);
        Some(Self { tsn, message: (stream, number), fragment, first, last, identifier, data })
    }
}

/// What a fragmented message needs when it is whole.
#[derive(Clone, Copy)]
struct Context {
    association: Key,
    route: Route,
    identifier: u32,
}

#[derive(Default)]
pub(super) struct Sctp {
    associations: Associations,
    fragments: Reassembly<(Key, usize, (u16, u32)), Context>,
}

/// The packet in hand.
struct Packet<'a> {
    origin: &'a Origin<'a>,
    seen: Seen,
}

impl Sctp {
    #[inline(never)]
    pub fn packet(
        &mut self,
        out: &mut Output,
        ss7: &mut Ss7,
        origin: &Origin,
        hosts: &Hosts,
        data: Data,
    ) -> Content {
        if !data.length_is_known() {
            // An IP fragment is missing. The TSNs will tell, unless the sender repeats it.
            return data.unreadable();
        }
        let seen = Seen { sockets: hosts.sockets(&data), tag: data.u32(4).unwrap_or_default() };
        let packet = Packet { origin, seen };
        let mut content = Content::Overhead;
        let mut rest = data.after(HEADER);
        while let Some(length) = rest.u16(2).map(usize::from) {
            if !(4..=rest.length).contains(&length) {
                let why = format_args!(
                    "an SCTP chunk of {length} octets, where {} are left",
                    rest.length
                );
                return content.min(out.broken(
                    origin,
                    &Route::between(seen.sockets),
                    &Data::whole(&[]),
                    why,
                ));
            }
            content = content.min(self.chunk(out, ss7, &packet, rest.first(length)));
            rest = rest.after(length.next_multiple_of(4));
        }
        // What was cut off may be a DATA chunk, if that fits.
        match rest.cut() {
            Some(reason) if rest.length > 16 => {
                content.min(self.associations.lose(out, origin, &seen, reason))
            }
            _ => content,
        }
    }

    fn chunk(&mut self, out: &mut Output, ss7: &mut Ss7, packet: &Packet, chunk: Data) -> Content {
        let Packet { origin, seen } = packet;
        match (chunk.bytes[0], chunk.u32(4)) {
            (DATA | INTERLEAVED_DATA, _) => {
                return match (Chunk::read(chunk), chunk.cut()) {
                    (Some(chunk), _) => self.data(out, ss7, packet, &chunk),
                    (None, Some(reason)) => self.associations.lose(out, origin, seen, reason),
                    (None, None) => Content::Malformed,
                };
            }
            (INIT | INIT_ACK, Some(tag)) => {
                if let Some(first_tsn) = chunk.u32(16) {
                    self.associations.initiate(out, origin, seen, tag, first_tsn);
                }
            }
            (SACK, Some(tsn)) => self.associations.acknowledge(out, origin, seen, tsn),
            (FORWARD_TSN, _) => {}
            _ => self.associations.keep_alive(out, seen),
        }
        Content::Overhead
    }

    fn data(&mut self, out: &mut Output, ss7: &mut Ss7, packet: &Packet, chunk: &Chunk) -> Content {
        let origin = packet.origin;
        let Some(new) = self.associations.data(out, origin, &packet.seen, chunk.tsn, &chunk.data)
        else {
            return Content::Duplicate;
        };
        let (route, identifier) = (new.route, chunk.identifier);
        ss7.near_gap = new.near_gap;
        if chunk.first && chunk.last {
            return user::read(out, ss7, new.user, origin, &route, identifier, chunk.data);
        }
        let waiting = new.user.map_or(Content::Signalling, User::content);
        let key = (new.association, new.side, chunk.message);
        let context = Context { association: new.association, route, identifier };
        let index = chunk.fragment.map_or(new.position, u64::from);
        let place = Place { index, first: chunk.first, last: chunk.last };
        let joined = self.fragments.add(out, (key, context), place, origin, chunk.data);
        let contents = joined.iter().map(|message| self.joined(out, ss7, message));
        contents.min().unwrap_or(waiting)
    }

    fn joined(&mut self, out: &mut Output, ss7: &mut Ss7, message: &Joined<Context>) -> Content {
        let Context { association, route, identifier } = message.context;
        let mut forgotten = None;
        let user = self.associations.user(&association).unwrap_or(&mut forgotten);
        user::read(out, ss7, user, &message.origin.get(), &route, identifier, message.data())
    }

    pub fn give_up(&mut self, out: &mut Output, ss7: &mut Ss7, which: GiveUp) {
        for message in self.fragments.give_up(out, which) {
            self.joined(out, ss7, &message);
        }
        self.associations.give_up(out, which);
    }

    pub fn buffered(&self) -> usize {
        self.fragments.buffered()
    }
}
