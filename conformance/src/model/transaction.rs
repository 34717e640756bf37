//! A call's SIP messages as transactions, with retransmissions and copies folded away.

use foldhash::HashMap;
use smallvec::SmallVec;

use super::Scene;
use crate::event::{Event, Method, Sip, Token};

/// A request on one hop, with its responses.
#[derive(Clone, Copy)]
pub struct Transaction<'a> {
    pub request: &'a Event,
    pub sip: &'a Sip,
    /// The highest provisional status.
    pub provisional: Option<u16>,
    /// The first provisional response other than 100.
    pub ringing: Option<&'a Event>,
    pub last_provisional: Option<&'a Event>,
    /// The final response; a 2xx where there were several.
    pub response: Option<&'a Event>,
}

impl<'a> Transaction<'a> {
    pub fn status(&self) -> Option<u16> {
        self.response?.sip()?.status
    }

    /// Its 2xx.
    pub fn success(&self) -> Option<&'a Event> {
        self.response.filter(|_| self.status().is_some_and(|status| status < 300))
    }

    pub fn is_refused(&self) -> bool {
        self.status().is_some_and(|status| status >= 300)
    }

    fn absorb(&mut self, response: &'a Event, status: u16) {
        match status {
            ..200 => {
                self.provisional = self.provisional.max(Some(status));
                self.last_provisional = Some(response);
                self.ringing = self.ringing.or((status > 100).then_some(response));
            }
            200..300 if self.is_refused() => self.response = Some(response),
            _ => self.response = self.response.or(Some(response)),
        }
    }
}

pub struct Transactions<'a> {
    all: Vec<Transaction<'a>>,
    /// Indices by Call-ID and method.
    by_leg: HashMap<(Token, Method), SmallVec<[usize; 2]>>,
    /// Responses whose request is not in the capture.
    pub strays: Vec<&'a Event>,
}

impl<'a> Transactions<'a> {
    pub fn of(scene: &Scene<'a>) -> Self {
        let messages = || scene.events().filter_map(|event| Some((event, event.sip()?)));
        let mut all: Vec<Transaction<'a>> = Vec::new();
        // Some stacks keep a branch over several hops, and some send none.
        let mut hops: HashMap<_, SmallVec<[usize; 2]>> = HashMap::default();
        let key = |sip: &Sip| (sip.call_id, sip.cseq, sip.method, sip.branch, sip.from_tag);
        for (request, sip) in messages().filter(|(_, sip)| sip.status.is_none()) {
            let alike = hops.entry(key(sip)).or_default();
            let is_repeat = scene.budget.bound(alike.iter()).any(|index| {
                let first = &all[*index];
                (first.request.from(), first.request.to(), first.sip.vias)
                    == (request.from(), request.to(), sip.vias)
            });
            if !is_repeat {
                alike.push(all.len());
                let (provisional, ringing, last_provisional, response) = Default::default();
                all.push(Transaction {
                    request,
                    sip,
                    provisional,
                    ringing,
                    last_provisional,
                    response,
                });
            }
        }
        let mut strays = Vec::new();
        for (response, sip) in messages() {
            let Some(status) = sip.status else { continue };
            let likeness = |index: &&usize| {
                let Transaction { request, sip: asked, .. } = all[**index];
                (
                    request.from() == response.to(),
                    request.to() == response.from(),
                    asked.vias == sip.vias,
                )
            };
            let alike = hops.get(&key(sip)).into_iter().flatten();
            match scene.budget.bound(alike).max_by_key(likeness) {
                Some(index) => all[*index].absorb(response, status),
                None => strays.push(response),
            }
        }
        let mut by_leg: HashMap<_, SmallVec<[usize; 2]>> = HashMap::default();
        for (index, own) in all.iter().enumerate() {
            by_leg.entry((own.sip.call_id, own.sip.method)).or_default().push(index);
        }
        Self { all, by_leg, strays }
    }

    pub fn iter(&self) -> impl DoubleEndedIterator<Item = &Transaction<'a>> + Clone {
        self.all.iter()
    }

    pub fn with(
        &self,
        method: Method,
    ) -> impl DoubleEndedIterator<Item = &Transaction<'a>> + Clone {
        self.iter().filter(move |transaction| transaction.sip.method == method)
    }

    pub fn on_leg(
        &self,
        leg: Token,
        method: Method,
    ) -> impl Iterator<Item = &Transaction<'a>> + Clone {
        self.by_leg.get(&(leg, method)).into_iter().flatten().map(|index| &self.all[*index])
    }
}
