//! Goes through a session's messages in order, and notes who held the floor when.

use std::time::Duration;

use foldhash::{HashMap, HashSet};
use sostrace_codec::floor::{Dialect, Kind};

use super::turn::{FloorRelease, FloorRequest, Intrusion, SILENCE, Turn};
use super::{TalkDialog, TalkSession, floor_messages, sip_messages, talk};
use crate::event::{Event, FloorMessage, Method, TalkSignal, Token};
use crate::limits;
use crate::message::{Address, Endpoint, Timestamp};
use crate::model::Scene;

/// How long a talker may go on after a Revoke: T3's default.
const GRACE: Duration = Duration::from_secs(3);
/// How long after the granted time a Revoke is overdue.
const OVERTIME: Duration = Duration::from_secs(5);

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
    end: Option<&'a Event>,
    /// Whether any RTP of the session is captured.
    has_voice: bool,
    is_ciphered: bool,
    is_shared: bool,
    is_ambient: bool,
}

pub fn replay<'a>(scene: &'a Scene<'a>, session: &mut TalkSession<'a>) {
    let members: HashMap<Token, Token> =
        session.dialogs.iter().map(|own| (own.sip.call_id, own.member)).collect();
    let mut openings = openings(scene);
    let mut replay = Replay {
        scene,
        users: session.dialogs.iter().map(|own| (own.member, own.user())).collect(),
        end: last_but_one_bye(&session.dialogs),
        session,
        members: HashMap::default(),
        holders: Vec::new(),
        releases_followed: 0,
        taken: Vec::new(),
        has_voice: talk(scene).any(|(_, own)| own.is_voice()),
        is_ciphered: floor_messages(scene).any(|(_, own)| own.is_ciphered),
        is_shared: floor_messages(scene).any(|(_, own)| own.allows_several_talkers),
        is_ambient: sip_messages(scene).any(|(_, sip)| sip.is_ambient_listening),
    };
    // A node that takes the server's messages only passes them on, so its copies are not judged.
    let served = floor_messages(scene)
        .filter(|(event, own)| own.is_from_server() && event.from() != event.to());
    let relays: HashSet<Address> = served.map(|(event, _)| event.to()).collect();
    let mut servers: HashMap<Token, &Endpoint> = HashMap::default();
    for (event, own) in
        talk(scene).filter(|(_, own)| own.floor().is_some_and(FloorMessage::is_from_server))
    {
        own.member
            .into_iter()
            .for_each(|member| _ = servers.entry(member).or_insert(event.source()));
    }
    for (event, own) in talk(scene) {
        match (&own.signal, own.member) {
            (TalkSignal::Sip(sip), _) => {
                let Some(&member) = members.get(&sip.call_id) else { continue };
                let invite = (sip.call_id, sip.cseq);
                if sip.method == Method::Bye {
                    replay.leave(event, member);
                } else if sip.grants_floor && openings.remove(&invite).is_some() {
                    replay.grant(event, member, None);
                } else if let Some(acceptance) = openings.get_mut(&invite).and_then(Option::take)
                    && let Some(server) = servers.get(&member)
                {
                    replay.request(event, member, Some((acceptance, server)));
                }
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

/// The INVITEs by which members join, by Call-ID and CSeq, each with the response that takes it for
/// a request. A later answer may repeat the SDP, and grants nothing (TS 24.380, clause 14.2.4).
fn openings<'a>(scene: &'a Scene<'a>) -> HashMap<(Token, u32), Option<&'a Event>> {
    let mut openings = HashMap::default();
    for (event, sip) in sip_messages(scene) {
        if sip.parties.is_some() && sip.focus.is_none() {
            openings.entry((sip.call_id, sip.cseq)).or_insert(None);
        } else if let Some(acceptance) = openings.get_mut(&(sip.call_id, sip.cseq))
            && sip.takes_request
        {
            acceptance.get_or_insert(event);
        }
    }
    openings
}

/// Where all members leave, the BYE that leaves at most one.
fn last_but_one_bye<'a>(dialogs: &[TalkDialog<'a>]) -> Option<&'a Event> {
    let joined = dialogs.iter().filter(|own| own.success().is_some());
    let mut byes: Vec<&Event> = joined.map(|own| own.bye).collect::<Option<_>>()?;
    byes.sort_by_key(|own| std::cmp::Reverse(own.sequence));
    byes.get(1).or(byes.first()).copied()
}

impl<'a> Replay<'a, '_> {
    fn take(&mut self, event: &'a Event, message: &FloorMessage, member: Option<Token>) {
        if matches!(message.kind, Kind::Idle | Kind::Taken | Kind::ReleaseMultiTalker) {
            self.follow_releases(event);
        }
        match (message.kind, member) {
            (Kind::Request, Some(member)) => self.request(event, member, None),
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
            (Kind::Taken, _) => {
                self.taken.push(event);
                // Who joins while another talks is only told so.
                let open = member.and_then(|own| self.members.get_mut(&own));
                let requests = &mut self.session.requests;
                let is_implied = |index: &mut usize| {
                    requests[*index].implied.is_some() && requests[*index].answer.is_none()
                };
                if let Some(index) = open.and_then(|own| own.request.take_if(is_implied)) {
                    requests[index].answer = Some(event);
                }
            }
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

    fn request(
        &mut self,
        request: &'a Event,
        member: Token,
        implied: Option<(&'a Event, &'a Endpoint)>,
    ) {
        if let Some(index) = self.turn_held_by(member) {
            self.session.turns[index].asks_again = true;
            return;
        }
        let state = self.members.entry(member).or_default();
        if state.request.is_none() {
            state.request = Some(self.session.requests.len());
            let crosses_deny = state.deny.is_some_and(|deny| request.since(deny) < SILENCE);
            let (answer, grant, withdrawal) = Default::default();
            let asked =
                FloorRequest { member, request, answer, grant, withdrawal, crosses_deny, implied };
            self.session.requests.push(asked);
        }
    }

    fn grant(&mut self, grant: &'a Event, member: Token, duration: Option<Duration>) {
        if let Some(index) = self.turn_held_by(member) {
            let turn = &mut self.session.turns[index];
            if std::mem::take(&mut turn.asks_again) || turn.duration.is_none() {
                (turn.renewal, turn.duration) = (grant, turn.duration.max(duration));
            }
            return;
        }
        let state = self.members.entry(member).or_default();
        let has_crossed = state.withdrawal.is_some_and(|own| grant.since(own) < SILENCE);
        let may_be_repeat = state.request.is_none() && state.turns[0].is_some();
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
                let turn = &turns[*index];
                let is_gone = !self.has_voice
                    || turn.is_silent_at(grant.time)
                    || (turn.may_be_repeat && turn.last_voice.is_none());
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
            asks_again: false,
            may_be_repeat,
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
            self.session.releases.push(FloorRelease { release, sequel: None, end: self.end });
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
        let mut coming = dialogs.iter().filter(|own| captured.contains(&own.member)).peekable();
        let mut present: Vec<&TalkDialog<'a>> = Vec::new();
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
            present.extend(std::iter::from_fn(|| {
                coming.next_if(|own| own.invite.precedes(turn.grant))
            }));
            present.retain(|own| own.bye.is_none_or(|bye| bye.since(turn.grant) >= SILENCE));
            let untold = self.scene.budget.bound(present.iter()).filter(|own| {
                (own.member != turn.member && !told.contains(&Some(own.member)))
                    && own.ack.is_some_and(|ack| ack.precedes(turn.grant))
            });
            turn.untold = untold.map(|own| own.user()).collect();
        }
    }
}
