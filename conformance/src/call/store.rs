//! Holds the groups with their keys, and knows when each expires.

use std::collections::BTreeSet;

use foldhash::HashMap;
use smallvec::SmallVec;

use super::index::Index;
use super::{Group, GroupId, Key, MOST_REMEMBERED, OpenRequest};
use crate::event::Event;
use crate::limits;
use crate::message::Timestamp;
use crate::vocabulary::JoinReason;

#[derive(Default)]
pub struct Store {
    groups: HashMap<GroupId, Box<Group>>,
    index: Index,
    /// When to look at each group again: the bystanders, and the emergency calls.
    agendas: [BTreeSet<(Timestamp, GroupId)>; 2],
    next_id: GroupId,
    events_held: usize,
    /// If it is there, each group that gets an event is added to it.
    pub changed: Option<BTreeSet<GroupId>>,
}

impl std::ops::Index<GroupId> for Store {
    type Output = Group;

    fn index(&self, id: GroupId) -> &Group {
        &self.groups[&id]
    }
}

impl std::ops::IndexMut<GroupId> for Store {
    fn index_mut(&mut self, id: GroupId) -> &mut Group {
        self.groups.get_mut(&id).expect("ids come from the index, which holds only stored groups")
    }
}

impl Store {
    pub fn create(&mut self, now: Timestamp) -> GroupId {
        self.next_id += 1;
        let group = Group { expires: now, scheduled: now, ..Group::default() };
        self.groups.insert(self.next_id, Box::new(group));
        self.agendas[0].insert((now, self.next_id));
        self.next_id
    }

    pub fn get(&self, id: GroupId) -> Option<&Group> {
        self.groups.get(&id).map(Box::as_ref)
    }

    /// The emergency calls, oldest first.
    pub fn calls(&self) -> Vec<GroupId> {
        let mut calls: Vec<GroupId> = self.agendas[1].iter().map(|(_, id)| *id).collect();
        calls.sort_unstable();
        calls
    }

    pub fn may_hold(&self, key: Key) -> impl Iterator<Item = (GroupId, &Group)> {
        self.index.candidates(key).map(|id| (id, &self[id]))
    }

    pub fn holders(&self, key: Key) -> impl Iterator<Item = (GroupId, &Group)> {
        self.may_hold(key).filter(move |(_, call)| call.keys.iter().any(|own| own.matches(key)))
    }

    pub fn bind(&mut self, id: GroupId, key: Key) {
        let keys = &mut self[id].keys;
        if keys.contains(&key) {
            return;
        }
        keys.push(key);
        // A long call uses up session ids; the first keys are those that name the call itself.
        if keys.len() > MOST_REMEMBERED {
            let stale = keys.remove(MOST_REMEMBERED / 2);
            self.index.remove(stale, id);
        }
        self.index.insert(key, id);
    }

    pub fn unbind(&mut self, key: Key) {
        let holders: SmallVec<[GroupId; 2]> = self.index.candidates(key).collect();
        for id in holders {
            if let Some(index) = self[id].keys.iter().position(|own| *own == key) {
                self[id].keys.remove(index);
                self.index.remove(key, id);
            }
        }
    }

    pub fn open_request(&mut self, id: GroupId, request: OpenRequest) {
        if self[id].open_requests.len() == MOST_REMEMBERED {
            self.close_request(id, 0);
        }
        self.index.insert(request.key(), id);
        let open = &mut self[id].open_requests;
        open.reserve_exact(usize::from(open.len() < 4));
        open.push(request);
    }

    pub fn close_request(&mut self, id: GroupId, index: usize) -> OpenRequest {
        let open = &mut self[id].open_requests;
        let request = open.remove(index);
        if open.is_empty() {
            open.shrink_to_fit();
        }
        self.index.remove(request.key(), id);
        request
    }

    pub fn push(&mut self, id: GroupId, event: Event) {
        if let Some(changed) = &mut self.changed {
            changed.insert(id);
        }
        let group = &mut self[id];
        if !group.is_emergency && group.events.len() >= limits::MESSAGES_PER_BYSTANDER {
            group.events.remove(0);
            group.events.push(event);
        } else if group.events.len() >= limits::MESSAGES_PER_CALL {
            group.dropped += 1;
        } else {
            // Doubling would leave a quarter of all memory unused.
            if group.events.len() == group.events.capacity() {
                let step = if group.is_emergency { 8 } else { 1 };
                group.events.reserve_exact(step.max(group.events.len() / 8));
            }
            group.events.push(event);
            self.events_held += 1;
        }
    }

    /// Takes back an event that was pushed a moment ago, if the group is still there.
    pub fn retract(&mut self, id: GroupId, event: &Event) {
        let Some(group) = self.groups.get_mut(&id) else { return };
        if let Some(index) = group.events.iter().rposition(|own| own.is(event)) {
            group.events.remove(index);
            self.events_held -= 1;
        }
    }

    /// Forgets what a bystander did too long before `now` to be part of a call.
    pub fn trim(&mut self, id: GroupId, now: Timestamp) {
        let events = &mut self[id].events;
        let before = events.len();
        events.retain(|event| now.saturating_sub(event.time) <= limits::PRELUDE);
        self.events_held -= before - events.len();
    }

    pub fn promote(&mut self, id: GroupId, now: Timestamp) {
        if !self[id].is_emergency {
            self.trim(id, now);
            let entry = (self[id].scheduled, id);
            self.agendas[0].remove(&entry);
            self.agendas[1].insert(entry);
            self[id].is_emergency = true;
        }
    }

    /// Returns the one that remains: a call rather than a bystander, and else the older.
    pub fn merge(
        &mut self,
        one: GroupId,
        other: GroupId,
        reason: JoinReason,
        now: Timestamp,
    ) -> GroupId {
        let rank = |id: GroupId| (!self[id].is_emergency, id);
        let (kept, gone) = if rank(one) < rank(other) { (one, other) } else { (other, one) };
        if !self[gone].is_emergency {
            self.trim(gone, now);
        }
        let mut gone = self.remove(gone);
        let firsts = gone.events.iter_mut().filter(|event| event.joined == JoinReason::First);
        firsts.for_each(|event| event.joined = reason);
        let call = &mut self[kept];
        call.identity.inherit(&gone.identity);
        call.lifecycle.merge(gone.lifecycle);
        call.routed_at = call.routed_at.max(gone.routed_at);
        call.expires = call.expires.max(gone.expires);
        call.dropped += gone.dropped;
        gone.keys.into_iter().for_each(|key| self.bind(kept, key));
        gone.open_requests.into_iter().for_each(|request| self.open_request(kept, request));
        gone.events.into_iter().for_each(|event| self.push(kept, event));
        kept
    }

    pub fn remove(&mut self, id: GroupId) -> Box<Group> {
        let group = self.groups.remove(&id).expect("only stored groups are removed");
        let requests = group.open_requests.iter().map(OpenRequest::key);
        for key in group.keys.iter().copied().chain(requests) {
            self.index.remove(key, id);
        }
        self.agendas[usize::from(group.is_emergency)].remove(&(group.scheduled, id));
        self.events_held -= group.events.len();
        group
    }

    /// Takes a finished call back, under the keys that name its caller.
    pub fn restore(&mut self, mut call: Box<Group>, now: Timestamp) {
        self.next_id += 1;
        let (id, keys) = (self.next_id, std::mem::take(&mut call.keys));
        call.open_requests.clear();
        (call.expires, call.scheduled) = (now, now);
        self.events_held += call.events.len();
        self.agendas[1].insert((now, id));
        self.groups.insert(id, call);
        let names_caller = |key: &Key| matches!(key, Key::Identity(_) | Key::Number(_));
        keys.into_iter().filter(names_caller).for_each(|key| self.bind(id, key));
    }

    pub fn keep_until(&mut self, id: GroupId, expires: Timestamp) {
        let group = &mut self[id];
        group.expires = expires;
        // A later expiry, the common case, is noticed when the earlier one comes up.
        if expires < group.scheduled {
            self.reschedule(id);
        }
    }

    fn reschedule(&mut self, id: GroupId) {
        let group = &mut self[id];
        let (old, new) = (group.scheduled, group.expires);
        group.scheduled = new;
        let agenda = usize::from(group.is_emergency);
        self.agendas[agenda].remove(&(old, id));
        self.agendas[agenda].insert((new, id));
    }

    /// The group of an agenda that expires first, if that is before `limit`.
    fn first_to_expire(&mut self, agenda: usize, limit: Timestamp) -> Option<GroupId> {
        loop {
            let (scheduled, id) = *self.agendas[agenda].first().filter(|first| first.0 < limit)?;
            if self[id].expires == scheduled {
                return Some(id);
            }
            self.reschedule(id);
        }
    }

    pub fn forget_bystanders(&mut self, now: Timestamp) {
        while let Some(id) = self.first_to_expire(0, now) {
            self.remove(id);
        }
    }

    pub fn forget_surplus_bystanders(&mut self, now: Timestamp) {
        while self.agendas[0].len() > limits::BYSTANDERS {
            // The stalest connection goes first. What is kept only briefly may be about to matter.
            let lasting = (now.saturating_add(limits::PRELUDE), GroupId::MAX)..;
            match self.agendas[0].range(lasting).next().copied() {
                Some((scheduled, id)) if scheduled != self[id].expires => self.reschedule(id),
                stalest => {
                    let id = stalest
                        .map(|(_, id)| id)
                        .or_else(|| self.first_to_expire(0, Timestamp::MAX));
                    // Only where time itself has run out is there none that expires before its end.
                    let Some(id) = id.or(self.agendas[0].first().map(|(_, id)| *id)) else {
                        return;
                    };
                    self.remove(id);
                }
            }
        }
    }

    pub fn expired_call(&mut self, now: Timestamp) -> Option<GroupId> {
        self.first_to_expire(1, now)
    }

    /// The call that has to go for a limit to hold.
    pub fn surplus_call(&mut self) -> Option<GroupId> {
        let crowded =
            self.agendas[1].len() > limits::OPEN_CALLS || self.events_held > limits::MESSAGES_HELD;
        crowded.then(|| self.first_to_expire(1, Timestamp::MAX)).flatten()
    }
}
