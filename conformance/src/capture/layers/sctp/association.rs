//! Which association a packet belongs to, and which TSNs of it have been seen.

use std::time::Duration;

use super::user::User;
use crate::capture::layers::GiveUp;
use crate::capture::layers::coverage::{Coverage, Hole};
use crate::capture::layers::data::{Data, Origin, Route, Socket, undirected};
use crate::capture::layers::duplicates::digest;
use crate::capture::layers::output::Output;
use crate::capture::layers::table::Table;
use crate::capture::{Content, limits};
use crate::{LossReason, Timestamp};

/// A TSN further than this from the last is taken for a new start.
const WINDOW: u32 = 1 << 20;
/// On a path not seen before, a TSN must be this near to show that the association is the same.
const NEW_PATH_WINDOW: u32 = 256;
const RECENT: usize = 16;
/// Stacks draw their first TSN at random. Tools count from about zero on every association.
const LEAST_TELLING_TSN: u32 = 1 << 16;

/// The two sockets of the first path on which an association was seen.
pub(super) type Key = [Socket; 2];

/// What the headers of a packet say.
#[derive(Clone, Copy)]
pub(super) struct Seen {
    pub sockets: [Socket; 2],
    pub tag: u32,
}

impl Seen {
    /// What stays the same on every path.
    fn tag_key(&self) -> ([u16; 2], u32) {
        (self.sockets.map(|socket| socket.port), self.tag)
    }
}

/// What one end sends.
#[derive(Default)]
struct Half {
    tag: Option<u32>,
    coverage: Option<Coverage>,
    /// The last TSNs with a digest of their data, for tools that give every chunk the same TSN.
    recent: [Option<(u32, u32)>; RECENT],
    /// The same of the first chunk, for tools that start every association with one tag and TSN.
    first: Option<(u32, u32)>,
    /// When it last sent data. It then had nothing to acknowledge, or it would have bundled a SACK.
    sent: Option<Timestamp>,
}

impl Half {
    /// Whether the chunk last seen with this TSN had this digest, if that is known.
    fn repeats(&self, tsn: u32, digest: Option<u32>) -> Option<bool> {
        let known = [self.recent[tsn as usize % RECENT], self.first];
        let (_, known) = known.into_iter().flatten().find(|known| known.0 == tsn)?;
        Some(known == digest?)
    }

    fn continues_with(&self, tsn: u32, digest: Option<u32>) -> bool {
        let near = |coverage: &Coverage| coverage.position(tsn, NEW_PATH_WINDOW).is_some();
        self.coverage.as_ref().is_none_or(near) && self.repeats(tsn, digest) != Some(false)
    }
}

#[derive(Default)]
struct Association {
    halves: [Half; 2],
    user: Option<User>,
    is_waiting: bool,
}

impl Association {
    fn may_be_signalling(&self) -> bool {
        self.user.is_none_or(|user| !matches!(user.content(), Content::Other(_)))
    }

    fn give_up(&mut self, out: &mut Output, key: &Key, side: usize, due: impl Fn(&Hole) -> bool) {
        // No real stack sends data with a zero tag, and the tools that do keep no TSNs.
        let matters =
            self.may_be_signalling() && self.halves[side].tag != Some(0) && !out.in_excerpt;
        let Some(coverage) = &mut self.halves[side].coverage else { return };
        while let Some(hole) = coverage.give_up(&due) {
            if matters {
                out.loss(&hole.loss(&Route::from_side(key, side)));
            }
        }
    }

    fn awaits(&self) -> bool {
        self.halves
            .iter()
            .any(|half| half.coverage.as_ref().is_some_and(|it| it.awaited().is_some()))
    }

    fn enlist_if_waiting(&mut self, key: Key, waiting: &mut Vec<Key>) {
        if !self.is_waiting && self.awaits() {
            self.is_waiting = true;
            waiting.push(key);
        }
    }
}

/// A chunk that was not seen before.
pub(super) struct NewChunk<'a> {
    pub association: Key,
    pub side: usize,
    pub route: Route,
    pub position: u64,
    /// Whether chunks around it are missing or out of order.
    pub near_gap: bool,
    pub user: &'a mut Option<User>,
}

#[derive(Default)]
pub(super) struct Associations {
    by_first_path: Table<Key, Association>,
    /// Finds an association, and the side that sends, on its other paths.
    by_tag: Table<([u16; 2], u32), (Key, usize)>,
    /// The paths that were found so, and whether their sides are the other way round.
    other_paths: Table<Key, (Key, usize)>,
    /// The ports and TSNs of recent chunks, on associations whose way back has not been seen.
    unacknowledged: Table<([u16; 2], u32), (Key, usize)>,
    /// Those that have a gap which may yet be filled.
    waiting: Vec<Key>,
}

impl Associations {
    /// The key of the association on a packet's path, and the side that sent the packet.
    fn on_path(&self, seen: &Seen) -> (Key, usize) {
        let (path, side) = undirected(seen.sockets);
        self.other_paths.get(&path).map_or((path, side), |&(key, flip)| (key, side ^ flip))
    }

    /// Like [`Self::on_path`], but a path that is new is told by the tag. `fits` has to agree.
    fn find(&mut self, seen: &Seen, fits: impl FnOnce(&Half) -> bool) -> (Key, usize) {
        let (key, side) = self.on_path(seen);
        let is_own = |it: &Association| it.halves[side].tag.is_none_or(|tag| tag == seen.tag);
        if seen.tag == 0 || self.by_first_path.get(&key).is_some_and(is_own) {
            return (key, side);
        }
        let same_tag = self.by_tag.get(&seen.tag_key()).filter(|&&(key, side)| {
            let turned_round = seen.sockets[0] == key[1 - side] || seen.sockets[1] == key[side];
            let half = self.by_first_path.get(&key).map(|it| &it.halves[side]);
            !turned_round && half.is_some_and(|half| half.tag == Some(seen.tag) && fits(half))
        });
        same_tag.copied().map_or((key, side), |found| self.add_path(seen, found))
    }

    fn add_path(&mut self, seen: &Seen, (key, side): (Key, usize)) -> (Key, usize) {
        let (path, side_on_path) = undirected(seen.sockets);
        self.other_paths.make_room_quietly();
        self.other_paths.insert(path, (key, side ^ side_on_path), Duration::MAX);
        (key, side)
    }

    /// Where each direction has a path of its own, only the TSN in a SACK ties the two together.
    fn find_way_back(&mut self, seen: &Seen, tsn: u32) -> Option<(Key, usize)> {
        let ports = [seen.sockets[1].port, seen.sockets[0].port];
        let (key, side) = self.unacknowledged.remove(&(ports, tsn))?;
        let is_unseen = self.by_first_path.get(&key)?.halves[1 - side].tag.is_none();
        is_unseen.then(|| self.add_path(seen, (key, 1 - side)))
    }

    /// The association, made if need be, with the sending side started afresh if its tag is new.
    fn enter(
        &mut self,
        out: &mut Output,
        seen: &Seen,
        (key, side): (Key, usize),
    ) -> (&mut Association, &mut Vec<Key>) {
        self.by_first_path.make_room(out, "SCTP associations");
        let idle = out.clock.now() + limits::SIGNALLING_IDLE;
        let (association, deadline) = self.by_first_path.entry(key, Association::default);
        *deadline = idle;
        if association.halves[side].tag != Some(seen.tag) {
            // Before its first packet a side has no tag, but may have been acknowledged.
            if association.halves[side].tag.is_some() || seen.tag == 0 {
                association.give_up(out, &key, side, |_| true);
                association.halves[side] = Half::default();
            }
            association.halves[side].tag = Some(seen.tag);
            self.by_tag.make_room_quietly();
            self.by_tag.insert(seen.tag_key(), (key, side), Duration::MAX);
        }
        (association, &mut self.waiting)
    }

    /// Takes a DATA chunk, unless it has been seen before.
    pub fn data(
        &mut self,
        out: &mut Output,
        origin: &Origin,
        seen: &Seen,
        tsn: u32,
        data: &Data,
    ) -> Option<NewChunk<'_>> {
        let digest = data.cut().is_none().then(|| digest(data.bytes) as u32);
        let (key, side) = self.find(seen, |half| half.continues_with(tsn, digest));
        let is_one_way =
            self.by_first_path.get(&key).is_none_or(|it| it.halves[1 - side].tag.is_none());
        if is_one_way && seen.tag != 0 && tsn >= LEAST_TELLING_TSN {
            self.unacknowledged.make_room_quietly();
            let deadline = out.clock.now() + limits::OTHER_IDLE;
            self.unacknowledged.insert((seen.tag_key().0, tsn), (key, side), deadline);
        }
        let (association, waiting) = self.enter(out, seen, (key, side));
        let half = &mut association.halves[side];
        let starts_anew = half.repeats(tsn, digest) == Some(false)
            || half.coverage.as_ref().is_some_and(|it| it.is_left_by(tsn, WINDOW, origin.time));
        if starts_anew {
            association.give_up(out, &key, side, |_| true);
            association.halves[side] = Half { tag: Some(seen.tag), ..Half::default() };
        }
        let half = &mut association.halves[side];
        half.sent = Some(origin.time);
        if let Some(digest) = digest {
            half.recent[tsn as usize % RECENT] = Some((tsn, digest));
            half.first.get_or_insert((tsn, digest));
        }
        let coverage = half.coverage.get_or_insert_with(|| Coverage::starting_at(tsn, origin.time));
        let position = coverage.position(tsn, WINDOW)?;
        let fills_gap = position < coverage.end();
        coverage.add(position..position + 1, origin, out.clock.now()).first()?;
        let near_gap = fills_gap || coverage.awaited().is_some();
        association.give_up(out, &key, side, |_| false);
        association.enlist_if_waiting(key, waiting);
        let user = &mut association.user;
        Some(NewChunk {
            association: key,
            side,
            route: Route::from_side(&key, side),
            position,
            near_gap,
            user,
        })
    }

    /// Takes an INIT or its acknowledgement: the tag for the way back, and the sender's first TSN.
    pub fn initiate(
        &mut self,
        out: &mut Output,
        origin: &Origin,
        seen: &Seen,
        tag: u32,
        first_tsn: u32,
    ) {
        let back = Seen { sockets: [seen.sockets[1], seen.sockets[0]], tag };
        let (key, side) = self.find(seen, |_| true);
        let (association, _) = self.enter(out, &back, (key, 1 - side));
        // The sender's own tag is known only from the acknowledgement; its INIT has none.
        let half = &mut association.halves[side];
        if half.tag == Some(seen.tag) && half.coverage.is_none() {
            half.coverage = Some(Coverage::starting_at(first_tsn, origin.time));
        }
    }

    /// Takes a SACK, which shows that all TSNs up to `tsn` were sent the other way.
    pub fn acknowledge(&mut self, out: &mut Output, origin: &Origin, seen: &Seen, tsn: u32) {
        let found = self.find(seen, |_| true);
        let is_new = self.by_first_path.get(&found.0).is_none();
        let (key, side) = is_new.then(|| self.find_way_back(seen, tsn)).flatten().unwrap_or(found);
        let (association, waiting) = self.enter(out, seen, (key, side));
        let next = tsn.wrapping_add(1);
        // The first SACK shows recent data, unless that may precede the capture.
        let recently = (out.clock.now() > limits::SACK_DELAY)
            .then(|| origin.time.saturating_sub(limits::SACK_DELAY));
        let since = association.halves[side].sent.or(recently).filter(|_| seen.tag != 0);
        let coverage = association.halves[1 - side].coverage.get_or_insert_with(|| match since {
            Some(since) => Coverage::starting_at(tsn, since),
            None => Coverage::starting_at(next, origin.time),
        });
        if let Some(position) = coverage.position(next, WINDOW) {
            coverage.reach(position, origin, out.clock.now());
            association.give_up(out, &key, 1 - side, |_| false);
            association.enlist_if_waiting(key, waiting);
        }
    }

    /// Takes a heartbeat or the like, which keeps an association known.
    pub fn keep_alive(&mut self, out: &Output, seen: &Seen) {
        let (key, _) = self.find(seen, |_| true);
        if let Some((_, deadline)) = self.by_first_path.get_mut(&key) {
            *deadline = out.clock.now() + limits::SIGNALLING_IDLE;
        }
    }

    /// Reports a packet of which too little was captured.
    pub fn lose(
        &mut self,
        out: &mut Output,
        origin: &Origin,
        seen: &Seen,
        reason: LossReason,
    ) -> Content {
        let (key, side) = self.find(seen, |_| true);
        match self.by_first_path.get(&key).and_then(|it| it.user).map(User::content) {
            Some(other @ Content::Other(_)) => other,
            _ => out.lose(origin, &Route::from_side(&key, side), reason),
        }
    }

    pub fn user(&mut self, key: &Key) -> Option<&mut Option<User>> {
        self.by_first_path.get_mut(key).map(|(association, _)| &mut association.user)
    }

    pub fn give_up(&mut self, out: &mut Output, which: GiveUp) {
        let now = out.clock.now();
        let due = |hole: &Hole| which != GiveUp::Overdue || hole.deadline <= Some(now);
        self.waiting.retain(|key| {
            let Some((association, _)) = self.by_first_path.get_mut(key) else { return false };
            (0..2).for_each(|side| association.give_up(out, key, side, due));
            association.is_waiting = association.awaits();
            association.is_waiting
        });
        self.by_first_path.forget(now);
        self.unacknowledged.forget(now);
    }
}
