//! Asynchronous MLP: the answer to a query comes in an `eme_lirep` with the `req_id` that it was given.

use foldhash::HashMap;

use crate::event::{Answer, Event, Fact, Token};

/// Makes each such report the answer to its query.
pub fn pair(events: &mut [Event]) {
    let mut queries: HashMap<Token, u64> = HashMap::default();
    for event in events {
        match &mut event.fact {
            Fact::Answer(answer) => match answer.deferred_to().zip(answer.request) {
                Some((id, query)) => _ = queries.insert(id, query),
                // A call is settled more than once, so its report may be an answer already.
                None => queries.retain(|_, query| Some(*query) != answer.request),
            },
            Fact::Push(push) => {
                if let Some(query) = push.request_id.and_then(|id| queries.remove(&id)) {
                    let content = std::mem::take(&mut push.content);
                    event.fact = Fact::Answer(Box::new(Answer { request: Some(query), ..content }));
                }
            }
            _ => {}
        }
    }
}
