//! Goes through a session's messages in order, and notes who held the floor when.

use std::time::Duration;

use foldhash::{HashMap, HashSet};
use sostrace_codec::floor::{Dialect, Kind};

use super::{TalkSession, talk};
use crate::event::{Event, FloorMessage, Method, TalkSignal, TalkSip, Token};
use crate::limits;
use crate::message::{Address, Timestamp};
use crate::model::Scene;

/// T1 is the operator's, so this long without the holder's RTP may have freed the floor. Messages
/// that are as close together may have crossed.
const SILENCE: Duration = Duration::from_secs(1);
/// How long a talker may go on after a Revoke: T3's default.
const GRACE: Duration = Duration::from_secs(3);
/// How long after the granted time a Revoke is overdue.
const OVERTIME: Duration = Duration::from_secs(5);

/// A request for the floor, with its repeats.
pub struct FloorRequest<'a> {
    pub member: Token,
    pub request: &'a Event,
    /// The first Granted, Deny or queue position.
    pub answer: Option<&'a Event>,
    pub grant: Option<&'a Event>,
    /// The member's Release or BYE.
    pub withdrawal: Option<&'a Event>,
    /// Whether it comes so soon after a Deny that it may repeat the request which that answers.
    pub crosses_deny: bool,
}

/// One member's time with the floor.
pub struct Turn<'a> {
    pub member: Token,
    pub grant: &'a Event,
    /// The grant of a member who still held the floor, and that member's last RTP.
    pub overlaps: Option<(&'a Event, Option<&'a Event>)>,
    pub taken: Vec<&'a Event>,
    /// The URIs of the members who were not told of it.
    pub untold: Vec<&'a str>,
    pub first_voice: Option<&'a Event>,
    pub revoke: Option<&'a Event>,
    /// The first packet that is relayed when a Revoke is overdue, and the granted time.
    pub overtime: Option<(&'a Event, Duration)>,
    pub is_ciphered: bool,
    pub is_mcptt: bool,
    duration: Option<Duration>,
    /// The last Granted, which may have renewed the time.
    renewal: &'a Event,
    last_voice: Option<&'a Event>,
    /// When it stopped holding the floor, and until when its voice may still come.
    end: Option<(Timestamp, Timestamp)>,
}

impl Turn<'_> {
    fn is_silent_at(&self, time: Timestamp) -> bool {
        time.saturating_sub(self.last_voice.unwrap_or(self.grant).time) >= SILENCE
    }

    fn holds_at(&self, time: Timestamp) -> bool {
        self.grant.time <= time && self.end.is_none_or(|(end, _)| time < end)
    }

    fn close(&mut self, time: Timestamp, grace: Duration) {
        let until = time.saturating_add(grace).saturating_add(SILENCE);
        self.end = Some(self.end.map_or((time, until), |(end, own)| (end, own.min(until))));
    }
}

/// The holder's Release.
pub struct FloorRelease<'a> {
    pub release: &'a Event,
    /// The next Idle, or word of a new grant.
    pub sequel: Option<&'a Event>,
    /// The BYE that leaves nobody else to tell.
    pub end: Option<&'a Event>,
}

/// A relayed packet that a member without the floor sent while another held it.
pub struct Intrusion<'a> {
    pub relayed: &'a Event,
    /// The URI of the member who sent it.
    pub talker: &'a str,
    pub holders_grant: &'a Event,
    pub is_ciphered: bool,
}

#[derive(Default)]
struct Member<'a> {
    /// Indices of its open request and of its latest turns.
    request: Option<usize>,
    turns: [Option<usize>; 2],
    deny: Option<&'a Event>,
    /// Its last Release or BYE.
    withdrawal: Option<&'a Event>,
}

struct Replay<'a, 's> {
    scene: &'a Scene<'a>,
    session: &'s mut TalkSession<'a>,
    members: HashMap<Token, Member<'a>>,
    users: HashMap<Token, &'a str>,
    /// The indices of the turns that hold the floor.
    holders: Vec<usize>,
    /// How many of the releases have their sequel.
    releases_followed: usize,
    taken: Vec<&'a Event>,
    /// Whether any RTP of the session is captured.
    has_voice: bool,
    is_ciphered: bool,
    is_shared: bool,
    is_ambient: bool,
}

pub fn replay<'a>(scene: &'a Scene<'a>, session: &mut TalkSession<'a>) {
    let floor_messages = || talk(scene).filter_map(|(event, own)| Some((event, own.floor()?)));
    let dialled: HashSet<Token> =
        session.dialogs.iter().filter(|own| own.is_dialled()).map(|own| own.sip.call_id).collect();
    let mut replay = Replay {
        scene,
        users: session.dialogs.iter().map(|own| (own.sip.call_id, own.user())).collect(),
        session,
        members: HashMap::default(),
        holders: Vec::new(),
        releases_followed: 0,
        taken: Vec::new(),
        has_voice: talk(scene).any(|(_, own)| own.is_voice()),
        is_ciphered: floor_messages().any(|(_, own)| own.is_ciphered),
        is_shared: floor_messages().any(|(_, own)| own.allows_several_talkers),
        is_ambient: talk(scene)
            .any(|(_, own)| own.sip().is_some_and(|sip| sip.is_ambient_listening)),
    };
    // A node that takes the server's messages only passes them on, so its copies are not judged.
    let served =
        floor_messages().filter(|(event, own)| own.is_from_server() && event.from() != event.to());
    let relays: HashSet<Address> = served.map(|(event, _)| event.to()).collect();
    let mut granting_answers = HashSet::default();
    let mut is_new_grant = |sip: &TalkSip| {
        sip.grants_floor
            && dialled.contains(&sip.call_id)
            && granting_answers.insert((sip.call_id, sip.cseq))
    };
    for (event, own) in talk(scene) {
        match (&own.signal, own.member) {
            (TalkSignal::Sip(sip), _) if is_new_grant(sip) => {
                replay.grant(event, sip.call_id, None)
            }
            (TalkSignal::Sip(sip), _) if sip.method == Method::Bye => {
                replay.leave(event, sip.call_id)
            }
            (TalkSignal::Floor(message), member) => {
                let server = if message.is_from_server() { event.from() } else { event.to() };
                if !relays.contains(&server) {
                    replay.take(event, message, member);
                }
            }
            (TalkSignal::Voice(voice), Some(talker)) => match voice.relayed_after {
                Some(delay) => replay.relay(event, talker, event.time.saturating_sub(delay)),
                None => replay.hear(event, talker),
            },
            _ => {}
        }
    }
    replay.note_untold();
}

impl<'a> Replay<'a, '_> {
    fn take(&mut self, event: &'a Event, message: &FloorMessage, member: Option<Token>) {
        if matches!(message.kind, Kind::Idle | Kind::Taken | Kind::ReleaseMultiTalker) {
            self.follow_releases(event);
        }
        match (message.kind, member) {
            (Kind::Request, Some(member)) => self.request(event, member),
            (Kind::Granted, Some(member)) => self.grant(event, member, message.duration),
            (Kind::Deny | Kind::QueuePosition, Some(member)) => {
                let state = self.members.entry(member).or_default();
                if let Some(index) = state.request {
                    self.session.requests[index].answer.get_or_insert(event);
                }
                if message.kind == Kind::Deny {
                    (state.request, state.deny) = (None, Some(event));
                }
            }
            (Kind::Taken, _) => self.taken.push(event),
            (Kind::Release, Some(member)) => self.release(event, member),
            (Kind::Disconnect, Some(member)) => self.withdraw(event, member),
            (Kind::Revoke, Some(member)) => {
                if let Some(index) = self.turn_held_by(member) {
                    self.session.turns[index].revoke = Some(event);
                    self.close(index, event, GRACE);
                }
            }
            (Kind::Idle, _) => {
                let holders = std::mem::take(&mut self.holders);
                holders.into_iter().for_each(|index| self.close(index, event, Duration::ZERO));
            }
            _ => {}
        }
    }

    fn latest_turn(&self, member: Token) -> Option<usize> {
        self.members.get(&member)?.turns[0]
    }

    fn turn_held_by(&self, member: Token) -> Option<usize> {
        self.latest_turn(member).filter(|index| self.session.turns[*index].end.is_none())
    }

    fn close(&mut self, index: usize, event: &Event, grace: Duration) {
        self.session.turns[index].close(event.time, grace);
        self.holders.retain(|own| *own != index);
    }

    fn follow_releases(&mut self, sequel: &'a Event) {
        let waiting = &mut self.session.releases[self.releases_followed..];
        waiting.iter_mut().for_each(|own| own.sequel = Some(sequel));
        self.releases_followed = self.session.releases.len();
    }

    fn request(&mut self, request: &'a Event, member: Token) {
        let is_holder = self.turn_held_by(member).is_some();
        let state = self.members.entry(member).or_default();
        if state.request.is_none() && !is_holder {
            state.request = Some(self.session.requests.len());
            let crosses_deny = state.deny.is_some_and(|deny| request.since(deny) < SILENCE);
            let (answer, grant, withdrawal) = Default::default();
            let asked = FloorRequest { member, request, answer, grant, withdrawal, crosses_deny };
            self.session.requests.push(asked);
        }
    }

    fn grant(&mut self, grant: &'a Event, member: Token, duration: Option<Duration>) {
        if let Some(index) = self.turn_held_by(member) {
            let turn = &mut self.session.turns[index];
            (turn.renewal, turn.duration) = (grant, turn.duration.max(duration));
            return;
        }
        let state = self.members.entry(member).or_default();
        let has_crossed = state.withdrawal.is_some_and(|own| grant.since(own) < SILENCE);
        match state.request.take() {
            Some(index) => {
                let request = &mut self.session.requests[index];
                (request.answer, request.grant) = (request.answer.or(Some(grant)), Some(grant));
            }
            None if has_crossed => return,
            None => {}
        }
        state.turns = [Some(self.session.turns.len()), state.turns[0]];
        self.follow_releases(grant);
        let turns = &mut self.session.turns;
        if !self.is_shared {
            self.holders.retain(|index| {
                let is_gone = !self.has_voice || turns[*index].is_silent_at(grant.time);
                if is_gone {
                    turns[*index].close(grant.time, Duration::ZERO);
                }
                !is_gone
            });
        }
        let holder = self.holders.last().filter(|_| !self.is_shared).map(|index| &turns[*index]);
        let overlaps = holder.map(|own| (own.grant, own.last_voice));
        if self.holders.len() < limits::TALKERS_AT_ONCE {
            self.holders.push(turns.len());
        }
        turns.push(Turn {
            member,
            grant,
            overlaps,
            taken: Vec::new(),
            untold: Vec::new(),
            first_voice: None,
            revoke: None,
            overtime: None,
            is_ciphered: self.is_ciphered,
            is_mcptt: self.session.dialect == Some(Dialect::Mcptt),
            duration,
            renewal: grant,
            last_voice: None,
            end: None,
        });
    }

    fn release(&mut self, release: &'a Event, member: Token) {
        let turn = self.latest_turn(member).map(|index| (index, &self.session.turns[index]));
        // After a Revoke, the floor is the talker's to release until it has been given to another.
        let frees_floor = turn.is_some_and(|(index, turn)| {
            let is_in_grace = turn.revoke.is_some()
                && index + 1 == self.session.turns.len()
                && turn.end.is_some_and(|(_, until)| release.time.saturating_add(SILENCE) < until);
            turn.end.is_none() || is_in_grace
        });
        self.withdraw(release, member);
        if frees_floor && self.holders.is_empty() {
            let others = self.session.dialogs.iter().filter(|own| own.success().is_some());
            let byes: Option<Vec<&Event>> =
                self.scene.budget.bound(others).map(|own| own.bye).collect();
            let mut byes = byes.unwrap_or_default();
            byes.sort_by_key(|own| std::cmp::Reverse(own.sequence));
            let end = byes.get(1).or(byes.first()).copied();
            self.session.releases.push(FloorRelease { release, sequel: None, end });
        }
    }

    fn withdraw(&mut self, event: &'a Event, member: Token) {
        let state = self.members.entry(member).or_default();
        state.withdrawal = Some(event);
        if let Some(index) = state.request.take() {
            self.session.requests[index].withdrawal = Some(event);
        }
        if let Some(index) = self.latest_turn(member) {
            self.close(index, event, Duration::ZERO);
        }
    }

    /// The server's BYE may be captured a moment after the grant that follows from it.
    fn leave(&mut self, bye: &'a Event, member: Token) {
        let held = self.turn_held_by(member).map(|index| self.session.turns[index].grant);
        if let Some(next) = self.session.turns.last_mut()
            && bye.since(next.grant) < SILENCE
            && next.overlaps.zip(held).is_some_and(|((grant, _), held)| grant.is(held))
        {
            next.overlaps = None;
        }
        self.withdraw(bye, member);
    }

    fn hear(&mut self, packet: &'a Event, talker: Token) {
        if let Some(index) = self.turn_held_by(talker) {
            let turn = &mut self.session.turns[index];
            (turn.first_voice, turn.last_voice) = (turn.first_voice.or(Some(packet)), Some(packet));
        }
    }

    fn relay(&mut self, relayed: &'a Event, talker: Token, sent: Timestamp) {
        if let Some(index) = self.turn_held_by(talker).filter(|_| !self.is_ambient) {
            let turn = &mut self.session.turns[index];
            let start = turn.first_voice.map(|first| first.time.max(turn.renewal.time));
            if let Some((start, duration)) = start.zip(turn.duration)
                && sent.saturating_sub(start) > duration + OVERTIME
            {
                turn.overtime.get_or_insert((relayed, duration));
            }
        }
        let turns = &self.session.turns;
        let own_turns = self.members.get(&talker).into_iter().flat_map(|own| own.turns).flatten();
        let had_floor = own_turns.map(|index| &turns[index]).any(|own| {
            own.grant.precedes(relayed) && own.end.is_none_or(|(_, until)| sent <= until)
        });
        if had_floor || self.is_shared {
            return;
        }
        let earlier = &turns[..turns.partition_point(|own| own.grant.time <= sent)];
        if let Some(holder) =
            earlier.last().filter(|own| own.holds_at(sent) && !own.is_silent_at(sent))
        {
            let (holders_grant, is_ciphered) = (holder.grant, self.is_ciphered);
            let talker = self.users.get(&talker).copied().unwrap_or_default();
            self.session.intrusions.push(Intrusion { relayed, talker, holders_grant, is_ciphered });
        }
    }

    /// Of the members whose floor messages are captured, those who were there and got no Taken.
    fn note_untold(&mut self) {
        let with_floor = talk(self.scene).filter(|(_, own)| own.floor().is_some());
        let captured: HashSet<Token> = with_floor.filter_map(|(_, own)| own.member).collect();
        let last = &self.scene.all_events[self.scene.all_events.len() - 1];
        let TalkSession { turns, dialogs, .. } = &mut *self.session;
        let next_grants = Vec::from_iter(turns.iter().skip(1).map(|own| own.grant).chain([last]));
        for (turn, next) in turns.iter_mut().zip(next_grants) {
            // A Taken may also go just before its Granted.
            let start = self.taken.partition_point(|own| turn.grant.since(own) >= SILENCE);
            let of_turn = self.taken[start..].iter().take_while(|own| !next.precedes(own));
            turn.taken = self.scene.budget.bound(of_turn).copied().collect();
            let told: HashSet<Option<Token>> =
                turn.taken.iter().map(|own| own.talk().and_then(|talk| talk.member)).collect();

            if next.since(turn.grant) < SILENCE || told.contains(&None) || self.is_shared {
                continue;
            }
            let untold = self.scene.budget.bound(dialogs.iter()).filter(|own| {
                let member = own.sip.call_id;
                (member != turn.member
                    && captured.contains(&member)
                    && !told.contains(&Some(member)))
                    && own.ack.is_some_and(|ack| ack.precedes(turn.grant))
                    && own.bye.is_none_or(|bye| bye.since(turn.grant) >= SILENCE)
            });
            turn.untold = untold.map(|own| own.user()).collect();
        }
    }
}
