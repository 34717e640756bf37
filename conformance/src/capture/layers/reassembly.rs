//! Joining numbered fragments: those of SCTP's user messages, and SCCP's segments.

use std::collections::BTreeMap;
use std::hash::Hash;

use super::GiveUp;
use super::data::{Data, KeptOrigin, Origin};
use super::output::{Output, PART_OVERHEAD};
use super::table::Table;
use crate::LossReason;
use crate::capture::limits;

/// Where a fragment stands in its message. The indices of one message follow each other.
#[derive(Clone, Copy)]
pub(super) struct Place {
    pub index: u64,
    pub first: bool,
    pub last: bool,
}

struct Part {
    place: Place,
    bytes: Vec<u8>,
    cut: Option<LossReason>,
    origin: KeptOrigin,
}

/// A message, or what there is of it.
pub(super) struct Joined<C> {
    /// What was handed in with its first fragment to arrive.
    pub context: C,
    pub origin: KeptOrigin,
    /// Its octets up to the first that is missing; none if its start is.
    bytes: Vec<u8>,
    cut: Option<LossReason>,
}

impl<C> Joined<C> {
    pub fn data(&self) -> Data<'_> {
        Data::until(&self.bytes, self.cut)
    }
}

struct Unfinished<C> {
    context: C,
    parts: BTreeMap<u64, Part>,
    size: usize,
}

impl<C: Clone> Unfinished<C> {
    /// The first index of the message that `index` belongs to, if no fragment of that is missing.
    fn start_if_whole(&self, index: u64) -> Option<u64> {
        let onward =
            self.parts.range(index..).zip(index..).take_while(|((at, _), next)| *at == next);
        onward.map(|((_, part), _)| part.place).find(|place| place.last)?;
        let back = self.parts.range(..=index).rev().zip((0..=index).rev());
        let mut back =
            back.take_while(|((at, _), next)| *at == next).map(|((_, part), _)| part.place);
        Some(back.find(|place| place.first)?.index)
    }

    /// Takes out the fragments from `index` to the end of their message.
    fn take(&mut self, index: u64, reason: LossReason) -> Joined<C> {
        let mut parts: Vec<Part> = Vec::new();
        while let Some((&next, part)) = self.parts.range(index..).next()
            && parts.last().is_none_or(|before| !before.place.last && !part.place.first)
        {
            parts.extend(self.parts.remove(&next));
        }
        let mut bytes = Vec::new();
        let mut cut = Some(reason);
        for (part, expected) in parts.iter().zip(index..) {
            if part.place.index != expected || !parts[0].place.first {
                break;
            }
            bytes.extend_from_slice(&part.bytes);
            if part.cut.is_some() || part.place.last {
                cut = part.cut;
                break;
            }
        }
        self.size -= parts.iter().map(|part| part.bytes.len()).sum::<usize>();
        let origin = KeptOrigin::join(parts.iter().map(|part| &part.origin));
        Joined { context: self.context.clone(), origin, bytes, cut }
    }

    fn abandon(mut self, reason: LossReason) -> impl Iterator<Item = Joined<C>> {
        std::iter::from_fn(move || Some(self.take(*self.parts.first_key_value()?.0, reason)))
    }
}

/// Unfinished messages by key `K`, each with a context `C`.
pub(super) struct Reassembly<K, C>(Table<K, Unfinished<C>>);

impl<K, C> Default for Reassembly<K, C> {
    fn default() -> Self {
        Self(Table::default())
    }
}

impl<K: Hash + Eq + Copy, C: Clone> Reassembly<K, C> {
    /// Adds a fragment, and gives the message that it completes and any that a limit pushes out.
    pub fn add(
        &mut self,
        out: &mut Output,
        (key, context): (K, C),
        place: Place,
        origin: &Origin,
        data: Data,
    ) -> Vec<Joined<C>> {
        let crowded_out = self.0.make_room(out, "fragmented messages");
        let mut done = Self::abandon(crowded_out, LossReason::OverLimit);
        let taken = self.0.get(&key).and_then(|unfinished| unfinished.parts.get(&place.index));
        match taken {
            Some(part) if part.bytes == data.bytes => return done,
            // The sender has used its reference again.
            Some(_) => done.extend(self.remove(&key, LossReason::Gap)),
            None => {}
        }
        let new = || Unfinished { context, parts: BTreeMap::new(), size: 0 };
        let (unfinished, deadline) = self.0.entry(key, new);
        *deadline = out.clock.now() + limits::GAP_WAIT;
        out.kept(data.bytes.len());
        unfinished.size += data.bytes.len();
        let part =
            Part { place, bytes: data.bytes.to_vec(), cut: data.cut(), origin: origin.keep() };
        unfinished.parts.insert(place.index, part);
        if let Some(first) = unfinished.start_if_whole(place.index) {
            done.push(unfinished.take(first, LossReason::Gap));
        }
        let too_large = unfinished.size > limits::MESSAGE_SIZE;
        if unfinished.parts.is_empty() || too_large || unfinished.parts.len() >= limits::FRAGMENTS {
            done.extend(self.remove(&key, LossReason::OverLimit));
        }
        done
    }

    /// The index after the highest that waits under `key`.
    pub fn next_index(&self, key: &K) -> Option<u64> {
        Some(self.0.get(key)?.parts.last_key_value()?.0 + 1)
    }

    fn remove(
        &mut self,
        key: &K,
        reason: LossReason,
    ) -> impl Iterator<Item = Joined<C>> + use<K, C> {
        self.0.remove(key).into_iter().flat_map(move |unfinished| unfinished.abandon(reason))
    }

    pub fn give_up(&mut self, out: &Output, which: GiveUp) -> Vec<Joined<C>> {
        let unfinished = match which {
            GiveUp::Overdue => self.0.expire(out.clock.now()),
            GiveUp::All(_) => self.0.drain(),
        };
        Self::abandon(unfinished, which.reason())
    }

    fn abandon(unfinished: Vec<(K, Unfinished<C>)>, reason: LossReason) -> Vec<Joined<C>> {
        unfinished.into_iter().flat_map(|(_, unfinished)| unfinished.abandon(reason)).collect()
    }

    pub fn buffered(&self) -> usize {
        self.0.values().map(|it| it.size + it.parts.len() * PART_OVERHEAD).sum()
    }
}
