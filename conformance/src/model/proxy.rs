//! One request of a 5G service on several hops: through an SCP, or again after a 307 or 308.

use foldhash::HashMap;

use super::{Exchange, Scene};
use crate::event::{Event, Sbi, Token};
use crate::vocabulary::Timer;

/// The hops of one request, from its client to its server.
pub struct Hops<'a> {
    pub hops: Vec<Exchange<'a>>,
    /// The tries before, which were sent elsewhere.
    pub redirected: Vec<Exchange<'a>>,
}

impl<'a> Hops<'a> {
    pub fn request(&self) -> &'a Event {
        self.hops[0].request
    }

    /// The answer that the client got, on the hop where it first shows.
    pub fn reply(&self) -> Option<&'a Event> {
        let got = self.hops[0].reply?;
        let is_same = |own: &&Event| {
            own.digest == got.digest
                && !is_reset(own)
                && !is_reset(got)
                && own.answer().map(|it| it.error) == got.answer().map(|it| it.error)
        };
        self.hops.iter().rev().filter_map(|hop| hop.reply).find(is_same).or(Some(got))
    }

    /// Every message but the request and the answer that count.
    pub fn copies(&self) -> impl Iterator<Item = &'a Event> {
        let counted = [Some(self.request()), self.reply()];
        let all = self.hops.iter().chain(&self.redirected);
        let messages = all.flat_map(|hop| [Some(hop.request), hop.reply]).flatten();
        messages.filter(move |own| !counted.iter().flatten().any(|it| it.is(own)))
    }

    fn is_passed_on_by(&self, scene: &Scene<'a>, request: &Event) -> bool {
        let (first, last) = (self.hops[0], self.hops[self.hops.len() - 1]);
        // An SCP may call out from another address than it listens on.
        let timer =
            if request.from() == first.request.to() { Timer::PassOn } else { Timer::Transport };
        !first.is_answered_before(request)
            && request.source() != first.request.source()
            // Otherwise it is the client's own second request, on another connection.
            && (request.from() != first.request.from()
                || request.destination() != first.request.destination())
            && scene.is_within(
                timer,
                last.reply.filter(|own| own.precedes(request)).unwrap_or(last.request),
                request,
            )
    }

    fn is_retried_by(&self, scene: &Scene<'a>, request: &Event) -> bool {
        self.hops[0].reply.is_some_and(|reply| {
            reply.service().is_some_and(Sbi::may_be_redirect)
                && scene.follows_within(Timer::PassOn, reply, request)
        })
    }
}

/// Whether it is the reset of a request's stream, in place of an answer.
pub fn is_reset(reply: &Event) -> bool {
    reply.service().is_some_and(|own| own.is_reset)
}

/// What a request says, however its body is written.
fn gist(request: &Event) -> Token {
    let service = request.service().map(|own| (own.session, &own.client, &own.amf));
    let place = request.place().0.map(|own| own.to_string());
    let event = request.report().map(|own| own.event.to_string());
    Token::of((request.operation(), service, request.parcel().map(|own| own.octets), place, event))
}

/// The requests that have more than one hop or try.
pub fn find<'a>(scene: &Scene<'a>) -> Vec<Hops<'a>> {
    let mut all: Vec<Hops<'a>> = Vec::new();
    let mut latest: HashMap<Token, usize> = HashMap::default();
    for request in scene.events() {
        let Some(operation) = request.operation() else { continue };
        let (exchange, content) = (scene.exchange(request), Token::of((operation, request.digest)));
        // An SCP may write the body anew, so on its way out a request is also known by what it says.
        let gist = gist(request);
        let rewritten = || {
            latest.get(&gist).filter(|index| {
                let before = &all[**index];
                before.hops.len() == 1
                    && before.request().to() == request.from()
                    && before.is_passed_on_by(scene, request)
            })
        };
        match latest.get(&content).or_else(rewritten).map(|index| &mut all[*index]) {
            Some(known) if known.is_passed_on_by(scene, request) => known.hops.push(exchange),
            Some(known) if known.is_retried_by(scene, request) => {
                known.redirected.append(&mut known.hops);
                known.hops.push(exchange);
            }
            _ => {
                latest.extend([(content, all.len()), (gist, all.len())]);
                all.push(Hops { hops: vec![exchange], redirected: Vec::new() });
            }
        }
    }
    all.retain(|own| own.hops.len() + own.redirected.len() > 1);
    all
}
