//! Reassembly of IP fragments.
//!
//! A fragment counts as a gap until its packet is whole, and then as what that packet held.

use std::collections::BTreeMap;

use etherparse::IpNumber;

use super::data::{Data, Hosts, KeptOrigin, Origin, Route, Socket};
use super::duplicates::Sighting;
use super::output::PART_OVERHEAD;
use super::table::Table;
use super::{GiveUp, Layers, recognise};
use crate::LossReason;
use crate::capture::{Content, limits};

/// What a header says of a fragment.
#[derive(Clone, Copy)]
pub(super) struct Fragment {
    pub protocol: IpNumber,
    pub offset: usize,
    pub more: bool,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Key {
    addresses: [Socket; 2],
    identification: Option<u32>,
    protocol: IpNumber,
}

impl Key {
    fn hosts(&self) -> Hosts {
        Hosts { addresses: self.addresses, identification: self.identification }
    }
}

struct Part {
    bytes: Vec<u8>,
    length: usize,
    origin: KeptOrigin,
}

/// A packet that lacks fragments.
#[derive(Default)]
struct Packet {
    parts: BTreeMap<usize, Part>,
    /// The length of the parts that follow each other from the start.
    covered: usize,
    total: Option<usize>,
}

impl Packet {
    fn add(&mut self, fragment: Fragment, part: Part) {
        if !fragment.more {
            self.total = Some(fragment.offset + part.length);
        }
        self.parts.insert(fragment.offset, part);
        for (&offset, part) in self.parts.range(fragment.offset..) {
            if offset > self.covered {
                break;
            }
            self.covered = self.covered.max(offset + part.length);
        }
    }

    fn is_whole(&self) -> bool {
        self.total.is_some_and(|total| self.covered >= total)
    }

    /// Its octets up to the first that is missing.
    fn start(&self) -> Vec<u8> {
        let mut bytes = Vec::with_capacity(self.covered);
        for (&offset, part) in &self.parts {
            let Some(overlap) = bytes.len().checked_sub(offset) else { break };
            bytes.extend_from_slice(part.bytes.get(overlap..).unwrap_or_default());
        }
        bytes
    }

    fn origin(&self) -> KeptOrigin {
        KeptOrigin::join(self.parts.values().map(|part| &part.origin))
    }
}

#[derive(Default)]
pub(super) struct Fragments {
    unfinished: Table<Key, Packet>,
    /// Lets the late copy of a fragment be known, however the packet was split on its way.
    finished: Table<Key, Sighting>,
}

impl Fragments {
    pub fn buffered(&self) -> usize {
        let parts = self.unfinished.values().flat_map(|packet| packet.parts.values());
        parts.map(|part| part.bytes.len() + PART_OVERHEAD).sum()
    }
}

impl Layers<'_> {
    #[inline(never)]
    pub(super) fn fragment(
        &mut self,
        origin: &Origin,
        hosts: &Hosts,
        fragment: Fragment,
        data: Data,
    ) -> Content {
        let Hosts { addresses, identification } = *hosts;
        let key = Key { addresses, identification, protocol: fragment.protocol };
        let sighting = Sighting::new(origin, identification);
        // With an identification that never changes, only the fragments after the first are copies.
        let first = self.fragments.finished.get(&key);
        if first.is_some_and(|first| sighting.is_copy_of(first))
            && self.fragments.unfinished.get(&key).is_none()
            && (fragment.offset > 0 || self.is_copied_start(&key, sighting, &data))
        {
            return Content::Duplicate;
        }
        if fragment.offset == 0 {
            // Only to remember this start, for the copies to come.
            self.is_copied_start(&key, sighting, &data);
        }
        for (key, packet) in
            self.fragments.unfinished.make_room(&mut self.out, "fragmented packets")
        {
            self.abandon(&key, &packet, LossReason::OverLimit);
        }
        let now = self.out.clock.now();
        let (packet, deadline) = self.fragments.unfinished.entry(key, Packet::default);
        if packet.parts.is_empty() {
            *deadline = now + limits::GAP_WAIT;
        }
        match packet.parts.get(&fragment.offset) {
            Some(known) if known.length >= data.length => return Content::Duplicate,
            _ if packet.parts.len() == limits::FRAGMENTS => {
                self.out.warn_of_size();
                return Content::OverLimit;
            }
            _ => self.out.kept(data.bytes.len()),
        }
        packet.add(
            fragment,
            Part { bytes: data.bytes.to_vec(), length: data.length, origin: origin.keep() },
        );
        if !packet.is_whole() {
            return Content::Gap;
        }
        let packet = self.fragments.unfinished.remove(&key).unwrap_or_default();
        self.fragments.finished.make_room_quietly();
        self.fragments.finished.insert(key, sighting, now + limits::TAP_WINDOW);
        self.reassembled(origin, &key, &packet)
    }

    /// Whether a first fragment starts like the last one with its key. The start has a checksum.
    fn is_copied_start(&mut self, key: &Key, sighting: Sighting, data: &Data) -> bool {
        self.out.duplicates.is_copy((key, data.first(64).bytes), sighting)
    }

    fn reassembled(&mut self, last: &Origin, key: &Key, packet: &Packet) -> Content {
        let (bytes, origin) = (packet.start(), packet.origin());
        let data = Data::whole(&bytes).first(packet.total.unwrap_or_default());
        let content = self.transport(&origin.get(), &key.hosts(), key.protocol, data);
        // The frames of the last fragment are counted by those who hand it in.
        let counted = origin
            .earlier
            .iter()
            .copied()
            .filter(|frame| last.earlier.binary_search(frame).is_err());
        self.out.recount(counted, Content::Gap, content);
        content
    }

    pub(super) fn give_up_fragments(&mut self, which: GiveUp) {
        let now = self.out.clock.now();
        self.fragments.finished.forget(now);
        // A packet that is given up may hold a fragment of a tunnelled one.
        for _ in 0..=limits::TUNNEL_DEPTH {
            let packets = match which {
                GiveUp::Overdue => self.fragments.unfinished.expire(now),
                GiveUp::All(_) => self.fragments.unfinished.drain(),
            };
            if packets.is_empty() {
                break;
            }
            let over_limit = which == GiveUp::All(LossReason::OverLimit);
            let reason = if over_limit { LossReason::OverLimit } else { LossReason::Gap };
            packets.iter().for_each(|(key, packet)| self.abandon(key, packet, reason));
        }
    }

    /// Reads what there is of a packet.
    fn abandon(&mut self, key: &Key, packet: &Packet, reason: LossReason) {
        let (start, origin) = (packet.start(), packet.origin());
        if matches!(key.protocol, IpNumber::TCP | IpNumber::SCTP) {
            // The sender may repeat it, but nothing need follow that would show the gap.
            self.out.keep_losing(&origin.get(), &Route::between(key.addresses), reason);
        } else if !start.is_empty() {
            let depth = std::mem::take(&mut self.depth);
            let data = Data::until(&start, Some(reason));
            let content = self.transport(&origin.get(), &key.hosts(), key.protocol, data);
            self.depth = depth;
            if matches!(content, Content::Other(_) | Content::Ciphered | Content::Duplicate) {
                self.out.recount(origin.frames(), Content::Gap, content);
            }
        } else if self.udp.have_signalled(key.addresses)
            || packet.parts.values().any(|part| recognise::is_text(&part.bytes))
        {
            self.out.lose(&origin.get(), &Route::between(key.addresses), reason);
        }
    }
}
